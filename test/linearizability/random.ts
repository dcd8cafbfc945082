/** A seeded generator that costs a few nanoseconds a draw. Each `stream` of one seed gives other numbers. */
export function seeded(seed, stream = 0) {
  let counter = scramble(scramble(seed) + stream);
  const below = (count) => {
    counter = (counter + 0x9e3779b9) | 0;
    return scramble(counter) % count;
  };
  return { below, pick: (choices) => choices[below(choices.length)] };
}

function scramble(number) {
  const once = Math.imul(number ^ (number >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 1;
}
