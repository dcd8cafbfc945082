import { json, type Store } from "@polykv/core";
import session, { type SessionData } from "express-session";
import { keysUnder, setFor, valuesUnder } from "./shared.js";

/** Where sessions are kept, and for how long. */
export interface SessionStoreOptions {
  /** Default "sess:". */
  prefix?: string;
  /** For sessions whose cookie has no expiry. Default one day. */
  ttlMs?: number;
}

/** A store for express-session: `session({ store: sessionStore(store), … })`. */
export function sessionStore(
  store: Store,
  options: SessionStoreOptions = {},
): session.Store & Required<Pick<session.Store, "touch" | "all" | "length" | "clear">> {
  return new SessionStore(store, options);
}

type Callback<T = undefined> = (error: unknown, result?: T) => void;

class SessionStore extends session.Store {
  readonly #store: Store<SessionData, SessionData>;
  readonly #prefix: string;
  readonly #ttlMs: number;

  constructor(store: Store, { prefix = "sess:", ttlMs = 86_400_000 }: SessionStoreOptions) {
    super();
    this.#store = store.as(json<SessionData>());
    this.#prefix = prefix;
    this.#ttlMs = ttlMs;
  }

  get(id: string, callback: Callback<SessionData | null>): void {
    const key = this.#prefix + id;
    answer(callback, async () => {
      const [data, ttl] = await this.#store.batch((store) => [store.get(key), store.ttl(key)]);
      if (data === undefined || ttl === undefined) return null;
      // `touch` leaves the stored date behind, and a later `set` would take the session for expired.
      if (data.cookie?.expires && ttl < Infinity) data.cookie.expires = new Date(Date.now() + ttl);
      return data;
    });
  }

  set(id: string, data: SessionData, callback?: Callback): void {
    answer(callback, async () => void (await setFor(this.#store, this.#prefix + id, data, this.#lifetime(data))));
  }

  destroy(id: string, callback?: Callback): void {
    answer(callback, async () => void (await this.#store.deleteMany([this.#prefix + id])));
  }

  /** Moves only the expiry, so it cannot revive a destroyed session or undo another request's write. */
  override touch(id: string, data: SessionData, callback?: Callback): void {
    answer(callback, async () => void (await this.#store.expire(this.#prefix + id, Math.max(1, this.#lifetime(data)))));
  }

  override all(callback: Callback<Record<string, SessionData>>): void {
    answer(callback, async () => {
      const sessions: [string, SessionData][] = [];
      for await (const [key, data] of valuesUnder(this.#store, this.#prefix))
        sessions.push([key.slice(this.#prefix.length), data]);
      return Object.fromEntries(sessions);
    });
  }

  override length(callback: Callback<number>): void {
    answer(callback, async () => (await keysUnder(this.#store, this.#prefix)).length);
  }

  override clear(callback?: Callback): void {
    answer(callback, async () => void (await this.#store.deletePrefix(this.#prefix)));
  }

  #lifetime({ cookie }: SessionData): number {
    return cookie?.expires ? new Date(cookie.expires).getTime() - Date.now() : this.#ttlMs;
  }
}

/** Calls back outside the promise, so that what the callback throws is not taken for the store's failure. */
function answer<T>(callback: Callback<T> | undefined, work: () => Promise<T>): void {
  work().then(
    (result) => callback && process.nextTick(callback, null, result),
    (error: unknown) => callback && process.nextTick(callback, error),
  );
}
