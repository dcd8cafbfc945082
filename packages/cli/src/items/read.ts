// Reading all the keys under a prefix.

import { setImmediate } from "node:timers/promises";
import { type Piece, type Place, spaceOf, type Transfer, type TransferPage } from "@polykv/core/internal";
import { firstPieces, piecesFrom, twinsOf } from "./pieces.js";

/** Some of what a store holds. */
export interface Portion {
  readonly pieces: readonly Piece[];
  /** Those of the pieces whose key has had a piece before. */
  readonly continuing: ReadonlySet<Piece>;
  /** How much of the store has been read, from 0 to 1, where that is known. */
  readonly share: number | undefined;
}

/** A page of a scan, without the places that the page before had too. */
export type Page = TransferPage & Pick<Portion, "continuing">;

/** For each part. While one page is worked on, the server is kept busy with another. */
const PAGES_AT_ONCE = 2;
const NONE: ReadonlySet<Piece> = new Set();

/** Hands all that lies under a prefix to `take`, which may get several portions at a time. */
export function readStore(
  transfer: Transfer,
  prefix: string,
  take: (portion: Portion) => Promise<void>,
): Promise<void> {
  return scanInParts(transfer, { prefix, withContents: true }, async ({ pieces, continuing, places, share }) => {
    if (pieces.length > 0) await take({ pieces, continuing, share });
    for await (const read of ahead(firstPieces(transfer, places))) {
      const firsts = await withoutCollisions(transfer, read);
      await take({ pieces: firsts, continuing: NONE, share });
      for (const first of firsts.filter(({ next }) => next)) {
        for await (const piece of ahead(piecesFrom(transfer, first))) {
          if (piece !== first) await take({ pieces: [piece], continuing: new Set([piece]), share });
        }
      }
    }
  });
}

/** Runs the parts of a scan side by side. If one fails, the others stop after their present page. */
export async function scanInParts(
  transfer: Transfer,
  wanted: { prefix: string; withContents: boolean },
  take: (page: Page) => Promise<void>,
): Promise<void> {
  const failures: unknown[] = [];
  const work = async (pages: AsyncGenerator<Page>): Promise<void> => {
    try {
      for await (const page of pages) {
        // The next page is asked for first, so that its reply comes while the server is still busy with this one.
        await setImmediate();
        if (failures.length > 0) return;
        await take(page);
      }
    } catch (error) {
      failures.push(error);
    }
  };
  const parts = Array.from({ length: transfer.parts }, (_, index) =>
    ahead(pagesOf(transfer, { ...wanted, part: { index, of: transfer.parts } })),
  );
  await Promise.all(parts.flatMap((pages) => Array.from({ length: PAGES_AT_ONCE }, () => work(pages))));
  if (failures.length > 0) throw failures[0];
}

async function* pagesOf(
  transfer: Transfer,
  wanted: Omit<Parameters<Transfer["scan"]>[0], "cursor">,
): AsyncGenerator<Page> {
  const placeOf = ({ key, type }: Piece): Place => ({ key, space: spaceOf(type) });
  const idOf = ({ key, space }: Place): string => `${space}:${key}`;
  let cursor: string | undefined;
  let before = new Set<string>();
  // On DynamoDB a long sorted set or partition shows on page after page.
  const isKnown = (place: Place): boolean => place.space !== "record" && before.has(idOf(place));
  do {
    const page = await transfer.scan({ ...wanted, cursor });
    const places = page.places.filter((place) => !isKnown(place));
    const continuing = new Set(page.pieces.filter((piece) => isKnown(placeOf(piece))));
    const all = [...page.places, ...page.pieces.map(placeOf)];
    if (all.length > 0) before = new Set(all.filter(({ space }) => space !== "record").map(idOf));
    cursor = page.cursor;
    yield { ...page, places, continuing };
  } while (cursor !== undefined);
}

/** A Redis list or sorted set would be mixed into a partition or sorted set of the same name, so it is refused. */
async function withoutCollisions(transfer: Transfer, pieces: readonly Piece[]): Promise<readonly Piece[]> {
  const natives = pieces.filter(({ native }) => native);
  const colliding = await twinsOf(transfer, natives);
  return pieces.map((piece) => {
    if (!colliding.has(piece)) return piece;
    const [own, rival] = piece.type === "partition" ? ["list", "partition"] : ["sorted set", "sorted set"];
    return { key: piece.key, items: [], refusal: `the Redis ${own} has the name of a polykv ${rival}; RENAME it` };
  });
}

/** The same values, with the next one on its way while each is used. */
async function* ahead<T>(values: AsyncGenerator<T>): AsyncGenerator<T> {
  for (let next = await values.next(); !next.done; ) {
    const coming = values.next();
    // A failure is thrown in its turn, or is of no interest any more.
    coming.catch(() => {});
    yield next.value;
    next = await coming;
  }
}
