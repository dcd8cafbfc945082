import { type Piece, type Place, spaceOf, type Transfer } from "@polykv/core/internal";
import { differenceOf } from "../items/compare.js";
import { Conversions } from "../items/conversions.js";
import { skip } from "../items/inspector.js";
import { firstPieces, isAbsent, readEach, twinsOf } from "../items/pieces.js";
import { scanInParts } from "../items/read.js";
import type { Run } from "../run.js";
import { counted } from "../words.js";

/** Two Redis servers may hold values that polykv could not have written. Up to this size they are compared too. */
const LONGEST_VALUE = 8_000_000;

export async function verify(run: Run, firstUrl: string, secondUrl: string, prefix: string): Promise<void> {
  const { transfer: first } = await run.open(firstUrl);
  const { transfer: second } = await run.open(secondUrl);
  const conversions = new Conversions();
  let compared = 0;
  let differing = 0;

  /** Looks up each key of one store in the other. */
  function pass(
    own: Transfer,
    other: Transfer,
    judge: (ours: Piece, theirs: Piece) => Promise<string | undefined>,
  ): Promise<void> {
    return scanInParts(own, { prefix, withContents: false }, async ({ pieces, places, share }) => {
      for (const { key, refusal } of pieces) skip(run, key, String(refusal));
      for await (const all of firstPieces(own, places.map(generous))) {
        for (const { key, type, refusal } of all) if (refusal && !type) skip(run, key, refusal);
        const ours = all.filter(({ type }) => type);
        const theirs = await counterpartsOf(ours, own, other);
        for (const [index, piece] of ours.entries()) await report(piece, await judge(piece, theirs[index] as Piece));
      }
      run.progress.show("Keys compared", compared, share && (share + (own === first ? 0 : 1)) / 2);
    });
  }

  async function report({ key, type, native }: Piece, difference: string | undefined): Promise<void> {
    if (difference === undefined) return;
    differing++;
    // Set at once, since a reader that stops early ends the process.
    run.failed = true;
    const shown = native?.type ?? type;
    await run.print({ key, type: shown, difference }, `${key}\t${shown}\t${difference}`);
  }

  await pass(first, second, (ours, theirs) => {
    compared++;
    if (!ours.native !== !theirs.native && ours.type === theirs.type) conversions.note(ours.native ? ours : theirs);
    return differenceOf({ transfer: first, first: ours }, { transfer: second, first: theirs });
  });
  await pass(second, first, async (_ours, theirs) => (isAbsent(theirs) ? "only in the second" : undefined));
  for (const sentence of conversions.sentences("Compared")) run.say(sentence);
  if (differing > 0) run.fail(`the stores differ in ${counted(differing, "key")}`);
  else if (run.failed) run.say(`Apart from what was skipped, the stores agree on ${counted(compared, "key")}.`);
  else if (compared === 0) run.say(`Neither store has any key${prefix && " with this prefix"}.`);
  else run.say(`The stores agree on ${counted(compared, "key")}.`);
}

/**
 * What the other store has in the place of each of these. Like is compared with like. Failing that, a piece is
 * compared with its twin there, unless its own store has that twin too.
 */
async function counterpartsOf(pieces: readonly Piece[], own: Transfer, other: Transfer): Promise<Piece[]> {
  const likes = await readEach(other, pieces.map(placeOf).map(generous));
  const found = new Map<Piece, Piece>();
  for (const [index, piece] of pieces.entries()) {
    const like = likes[index] as Piece;
    // A Redis list or sorted set is reported apart from a value, set or hash of its name, as polykv keeps them apart.
    if (piece.native || like.native ? like.type === piece.type : !isAbsent(like)) found.set(piece, like);
  }
  const unmatched = pieces.filter((piece) => !found.has(piece));
  const theirTwins = await twinsOf(other, unmatched, LONGEST_VALUE);
  const ownTwins = await twinsOf(own, [...theirTwins.keys()]);
  for (const [piece, twin] of theirTwins) if (!ownTwins.has(piece)) found.set(piece, twin);
  return pieces.map((piece) => found.get(piece) ?? { key: piece.key, items: [] });
}

function placeOf({ key, type, native }: Piece): Place {
  return { key, space: native ? "record" : spaceOf(type) };
}

function generous(place: Place): Place {
  return { ...place, longest: LONGEST_VALUE };
}
