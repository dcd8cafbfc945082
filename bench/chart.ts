import { type Race, ratioOf, times } from "./report.js";

const ROW = 28;
const LEFT = 300;
const WIDTH = 860;

/** A bar for each race, on a logarithmic scale, with a tick at its target. */
export function chart(races: readonly Race[]): string {
  const x = (ratio: number): number => Math.round(LEFT + 72 * Math.log2(Math.max(ratio, 0.5) * 2));
  const bottom = 40 + races.length * ROW;
  const grid = [0.5, 1, 2, 4, 8, 16, 32].map(
    (ratio) =>
      `<path d="M${x(ratio)} 36V${bottom}" stroke="${ratio === 1 ? "#555" : "#ddd"}"/><text x="${x(ratio)}" y="${bottom + 16}" text-anchor="middle">${ratio}×</text>`,
  );
  const bars = races.map((race, index) => {
    const { baseline, ratio } = ratioOf(race, race.subject);
    const y = 44 + index * ROW;
    return [
      `<text x="${LEFT - 10}" y="${y + 13}" text-anchor="end">${race.work}</text>`,
      `<rect x="${LEFT}" y="${y}" width="${x(ratio) - LEFT}" height="18" fill="${ratio < race.target ? "#d9822b" : "#2b7bba"}"/>`,
      `<path d="M${x(race.target)} ${y - 3}v24" stroke="#000" stroke-width="2"/>`,
      `<text x="${Math.max(x(ratio), x(race.target)) + 8}" y="${y + 13}">${times(ratio)} ${baseline}</text>`,
    ].join("");
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${bottom + 28}" font-family="sans-serif" font-size="13">`,
    `<title>polykv's speed as a multiple of a peer's</title><rect width="100%" height="100%" fill="#fff"/>`,
    `<text x="${LEFT}" y="22" font-weight="bold">polykv's speed as a multiple of a peer's. The tick is the target.</text>`,
    ...grid,
    ...bars,
    "</svg>\n",
  ].join("\n");
}
