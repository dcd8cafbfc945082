import { payloadBytes } from "@polykv/core/backend";
import { batching } from "@polykv/decorators";
import { counted, type Run } from "../run.js";
import type { Item, RawStore } from "./item.js";
import { isUncarriable } from "./read.js";
import { expiryFor, replaceRecord } from "./replace.js";
import { writeItem } from "./write.js";

const BATCH_ITEMS = 500;
const BATCH_BYTES = 4_000_000;

/** Stores a stream of items in batches, and keeps count of what became of them. */
export class Writer {
  readonly #run: Run;
  readonly #store: RawStore;
  readonly #verb: "imported" | "copied";
  #batch: Item[] = [];
  readonly #records = new Set<string>();
  #bytes = 0;
  #written = 0;
  #expired = 0;

  constructor(run: Run, store: RawStore, verb: "imported" | "copied") {
    this.#run = run;
    this.#store = store.with(batching());
    this.#verb = verb;
  }

  async add(item: Item): Promise<void> {
    if (item.type !== "member" && item.type !== "entry") {
      // A record takes several steps, so a later line for its key must wait to win.
      if (this.#records.has(item.key)) await this.#flush();
      this.#records.add(item.key);
    }
    this.#bytes += payloadBytes(item);
    if (this.#batch.push(item) >= BATCH_ITEMS || this.#bytes >= BATCH_BYTES) await this.#flush();
  }

  /** Runs `feed`, stores what it added even if it then failed, and says how far things got. */
  async drain(feed: () => Promise<void>): Promise<void> {
    let stopped = false;
    for (const step of [feed, (): Promise<void> => this.#flush()]) {
      await step().catch((error: Error) => {
        stopped = true;
        this.#run.fail(error.message);
      });
    }
    const expired = this.#expired > 0 ? `, and left out ${this.#expired} that had expired` : "";
    const ending = stopped ? " before stopping. It is safe to run this again." : ".";
    const summary = `${this.#verb === "copied" ? "Copied" : "Imported"} ${counted(this.#written, "item")}${expired}${ending}`;
    await this.#run.conclude({ [this.#verb]: this.#written, expired: this.#expired, ok: !this.#run.failed }, summary);
  }

  async #flush(): Promise<void> {
    const writes = this.#batch.map((item) => this.#write(item));
    this.#batch = [];
    this.#records.clear();
    this.#bytes = 0;
    await Promise.allSettled(writes);
    await Promise.all(writes);
    this.#run.progress(`Items ${this.#verb}`, this.#written);
  }

  async #write(item: Item): Promise<void> {
    const expiry = expiryFor(item);
    if ((expiry.ttlMs ?? 1) <= 0) {
      this.#expired++;
      return;
    }
    try {
      await (item.type === "set" || item.type === "hash" ? replaceRecord : writeItem)(this.#store, item, expiry);
      this.#written++;
    } catch (error) {
      if (!isUncarriable(error)) throw error;
      this.#run.fail(`skipped ${JSON.stringify(item.key)}: ${error.message}`);
    }
  }
}
