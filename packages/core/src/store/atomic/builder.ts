import type { Codec } from "../../codecs/codec.js";
import type { Encoder } from "../../codecs/encoder.js";
import type { Failure, Step } from "../../commands/commands.js";
import { StepList } from "../../commands/steps.js";
import { KvError } from "../../data/errors.js";
import type { Key } from "../../data/key.js";
import type { Expiry, KeepableExpiry } from "../../data/options.js";
import { show } from "../session/explain.js";
import type { Session } from "../session/session.js";
import * as writes from "../writes.js";
import type { AtomicResult, AtomicWrite } from "./atomic-write.js";

/** An operation as the program added it. */
interface Added {
  readonly operation: string;
  readonly key: Key;
  readonly index: number;
}

/** What the builders of one atomic write share, whatever their codecs. */
interface Draft {
  readonly list: StepList;
  /** One for each step. An operation with nothing to do has an index but no step. */
  readonly added: Added[];
  count: number;
  error?: unknown;
}

export class AtomicBuilder<In> implements AtomicWrite<In> {
  readonly #session: Session;
  readonly #view: Encoder<unknown, In>;
  readonly #draft: Draft;

  constructor(session: Session, view: Encoder<unknown, In>, draft?: Draft) {
    this.#session = session;
    this.#view = view;
    this.#draft = draft ?? { list: new StepList(view.prefixBytes), added: [], count: 0 };
  }

  as<I>(codec: Codec<unknown, I>): AtomicWrite<I> {
    return new AtomicBuilder(this.#session, this.#view.as(codec), this.#draft);
  }

  check(key: Key, expected: In | undefined): this {
    return this.#add("check", key, (view) => ({ op: "check", key: view.key(key), expected: view.optional(expected) }));
  }

  set(key: Key, value: In, options?: Expiry): this {
    return this.#add("set", key, (view) => writes.set(view, key, value, options));
  }

  setNX(key: Key, value: In, options?: Expiry): this {
    return this.#add("setNX", key, (view) => writes.setNX(view, key, value, options));
  }

  setXX(key: Key, value: In, options?: KeepableExpiry): this {
    return this.#add("setXX", key, (view) => writes.setXX(view, key, value, options));
  }

  compareAndSwap(key: Key, expected: In | undefined, next: In | undefined, options?: KeepableExpiry): this {
    return this.#add("compareAndSwap", key, (view) => writes.compareAndSwap(view, key, expected, next, options));
  }

  delete(key: Key): this {
    return this.#add("delete", key, (view) => ({ op: "discard", key: view.key(key) }));
  }

  deleteXX(key: Key): this {
    return this.#add("deleteXX", key, (view) => ({ op: "delete", key: view.key(key) }));
  }

  incrBy(key: Key, amount: number, options?: Expiry): this {
    return this.#add("incrBy", key, (view) => writes.incrBy(view, key, amount, options));
  }

  sAdd(key: string, members: string | readonly string[], options?: Expiry): this {
    return this.#add("sAdd", key, (view) => writes.sAdd(view, key, members, options));
  }

  sRem(key: string, members: string | readonly string[]): this {
    return this.#add("sRem", key, (view) => writes.sRem(view, key, members));
  }

  hSet(key: string, fields: Readonly<Record<string, In>>, options?: Expiry): this {
    return this.#add("hSet", key, (view) => writes.hSet(view, key, fields, options));
  }

  hSetNX(key: string, field: string, value: In): this {
    return this.#add("hSetNX", key, (view) => writes.hSetNX(view, key, field, value));
  }

  hDel(key: string, fields: string | readonly string[]): this {
    return this.#add("hDel", key, (view) => writes.hDel(view, key, fields));
  }

  zAdd(key: string, member: string, score: number, options?: { value?: In }): this {
    return this.#add("zAdd", key, (view) => writes.zAdd(view, key, member, score, options));
  }

  zAddNX(key: string, member: string, score: number, options?: { value?: In }): this {
    return this.#add("zAddNX", key, (view) => ({ ...writes.zAdd(view, key, member, score, options), op: "zAddNX" }));
  }

  zRem(key: string, member: string): this {
    return this.#add("zRem", key, (view) => ({ op: "zRem", ...writes.memberOf(view, key, member) }));
  }

  exec(): Promise<AtomicResult> {
    const { list, added, error } = this.#draft;
    const steps = [...list.steps];
    return this.#session.call(
      "atomicWrite",
      undefined,
      () => {
        if (error !== undefined) throw error;
        return steps.length > 0 ? ({ op: "atomic", steps } as const) : undefined;
      },
      (failures = []): AtomicResult =>
        failures.length === 0
          ? { ok: true }
          : { ok: false, failures: failures.map((failure) => describe(failure, added)) },
      (thrown) => (thrown instanceof KvError ? blame(thrown, added[thrown.index ?? -1]) : thrown),
    );
  }

  #add(operation: string, key: Key, build: (view: Encoder<unknown, In>) => Step | undefined): this {
    const draft = this.#draft;
    const index = draft.count++;
    try {
      const step = build(this.#view);
      if (step) {
        draft.list.add(step);
        draft.added.push({ operation, key: step.key, index });
      }
    } catch (error) {
      draft.error ??= error instanceof KvError ? blame(error, { operation, key, index }) : error;
    }
    return this;
  }
}

function describe(
  { index, current }: Failure,
  added: readonly Added[],
): Extract<AtomicResult, { ok: false }>["failures"][number] {
  const { key, index: counted } = added[index] as Added;
  const failure = { index: counted, key: structuredClone(key) };
  return current === undefined ? failure : { ...failure, current: current.slice() };
}

function blame(error: KvError, culprit: Added | undefined): KvError {
  if (!culprit) return error;
  const { operation, key, index } = culprit;
  return new KvError(error.code, `${operation} ${show(key)} (operation ${index}): ${error.message}`, {
    cause: error.cause,
    index,
  });
}
