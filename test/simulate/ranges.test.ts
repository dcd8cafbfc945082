// Eight clients each count a room's bookings, and add one if there is a place.

import { createStore } from "polykv";
import { PARTITION_VERSION } from "polykv/backend";
import { simulateDynamoDB } from "polykv/simulate";
import { expect, test } from "vitest";
import { runs } from "../support/actions.js";
import { times } from "../support/helpers.js";

const [TAKEN, PLACES] = [150, 153];
const { seed: firstSeed, numRuns } = runs(25);
const NAMED = { partitions: ["room"] };

/** Resolves to how many were told that they have a place, which must be how many have one. */
async function book(seed, options, ...decorators) {
  const { connect, advance } = simulateDynamoDB({ seed });
  const owner = createStore(connect());
  await owner.setMany(times(TAKEN, (index) => [["room", `guest${index}`], ""]));
  const answers = await Promise.all(
    times(8, async (client) => {
      // Those who come a little later meet the others' commits.
      await advance(client * 6);
      return createStore(connect())
        .with(...decorators)
        .transaction(async (tx) => {
          // Without `partitions`, a commit could not check all 150 entries, so only the last places are counted.
          const bookings = await tx.range("room", options ? {} : { prefix: "late" }).toArray();
          const hasPlace = bookings.length < (options ? PLACES : PLACES - TAKEN);
          if (hasPlace) tx.set(["room", `late${client}`], "");
          return hasPlace;
        }, options);
    }),
  );
  const booked = answers.filter(Boolean).length;
  expect(await owner.range("room").toArray()).toHaveLength(TAKEN + booked);
  return booked;
}

async function firstWrongSeed(seeds, ...rest) {
  for (let seed = firstSeed; seed < firstSeed + seeds; seed++) if ((await book(seed, ...rest)) !== 3) return seed;
  return undefined;
}

/** Reads a version alone, where polykv reads it together with the names that it lists. */
const withoutNames = (inner) => ({
  ...inner,
  run: (calls) =>
    inner.run(
      calls.map((call) => {
        const { op, keys } = call.command;
        const isVersion = op === "snapshot" && keys[0][1] === PARTITION_VERSION;
        return isVersion ? { ...call, command: { op, keys: keys.slice(0, 1) } } : call;
      }),
    ),
});

test("exactly three get the last three places, under every seed", async () => {
  expect(await firstWrongSeed(numRuns, NAMED)).toBeUndefined();
});

test("the room is overbooked without partitions", async () => {
  expect(await firstWrongSeed(100, undefined)).toBeDefined();
});

test("the room is overbooked if the version is read without its names", async () => {
  expect(await firstWrongSeed(100, NAMED, withoutNames)).toBeDefined();
});
