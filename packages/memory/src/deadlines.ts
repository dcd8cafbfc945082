import type { Key } from "@polykv/core";
import { keyId } from "@polykv/core/backend";
import { type Cancel, systemClock } from "@polykv/core/internal";
import { Tree } from "./tree.js";

const IDLE_SWEEP_MS = 1_000;

interface Owner {
  dropExpired(): void;
}

/** The keys that expire, by deadline. It reminds an idle owner to drop them, without keeping it alive. */
export class Deadlines {
  readonly #byTime = new Tree<number, Map<string, Key>>((a, b) => a - b);
  readonly #owner: Owner;
  #timer: Cancel | undefined;
  #size = 0;

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  get isEmpty(): boolean {
    return this.#size === 0;
  }

  /** Records that a key's deadline changed. Undefined stands for none. */
  move(key: Key, from: number | undefined, to: number | undefined): void {
    if (from === to) return;
    const id = keyId(key);
    if (from !== undefined) {
      const keys = this.#byTime.get(from);
      keys?.delete(id);
      if (keys?.size === 0) this.#byTime.delete(from);
      this.#size--;
    }
    if (to !== undefined) {
      this.#byTime.set(to, (this.#byTime.get(to) ?? new Map<string, Key>()).set(id, key));
      this.#size++;
      this.#timer ??= Deadlines.#remind(new WeakRef(this));
    }
  }

  /** The keys whose deadline has come. */
  due(now: number): Key[] {
    const first = this.#byTime.firstKey();
    if (first === undefined || first > now) return [];
    const due: Key[] = [];
    for (const [time, keys] of this.#byTime.within({ from: first, to: undefined })) {
      if (time > now) break;
      for (const key of keys.values()) due.push(key);
    }
    return due;
  }

  static #remind(weak: WeakRef<Deadlines>): Cancel {
    return systemClock.idly(IDLE_SWEEP_MS, () => {
      const deadlines = weak.deref();
      if (!deadlines) return;
      deadlines.#owner.dropExpired();
      deadlines.#timer = deadlines.isEmpty ? undefined : Deadlines.#remind(weak);
    });
  }
}
