import { checkArray, checkFunction } from "../input/checks.js";
import { BatchQueue } from "../session/batch-queue.js";
import { explained } from "../session/explain.js";
import { Session } from "../session/session.js";

const ORIGIN = { operation: "batch" };

/** Gathers the calls that `describe` makes on a view, runs them, and gives the results that it returns. */
export async function batch<View>(
  outer: Session,
  describe: (view: View) => readonly Promise<unknown>[],
  viewOf: (session: Session) => View,
): Promise<unknown[]> {
  explained(ORIGIN, () => {
    outer.lifecycle.checkOpen();
    checkFunction("queue", describe);
  });
  // A batch inside a batch joins it.
  const queue = outer.queue?.open ? outer.queue : new BatchQueue();
  const flush = (): Promise<void> | undefined => (queue === outer.queue ? undefined : queue.flush());
  let asked: readonly Promise<unknown>[];
  try {
    asked = describe(viewOf(new Session(outer.backend, outer.lifecycle, queue)));
  } catch (error) {
    await flush();
    throw error;
  }
  await Promise.allSettled([flush(), asked].flat());
  // All have settled, so the first error in the list is the one thrown.
  return Promise.all(explained(ORIGIN, () => checkArray("what queue returns", asked)));
}
