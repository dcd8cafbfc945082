import type { Store } from "@polykv/core";
import session, { type Session, type SessionData } from "express-session";
import { current, isObject, lifetimeOf, sessionCodec, settingsOf } from "./session-data.js";
import { entriesUnder, keepFor, setFor } from "./shared.js";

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
): session.Store &
  Required<Pick<session.Store, "touch" | "all" | "length" | "clear">> & {
    /** Lists the ids of all live sessions, in no order. */
    ids(callback: (error: unknown, ids?: string[]) => void): void;
  } {
  return new SessionStore(store, options);
}

type Callback<T = undefined> = (error: unknown, result?: T) => void;
type Request = Parameters<session.Store["createSession"]>[0];

class SessionStore extends session.Store {
  readonly #store: Store<SessionData | undefined, SessionData>;
  readonly #prefix: string;
  readonly #ttlMs: number;
  /** The cookie's settings when each session was loaded, so that `touch` can tell whether it must write them. */
  readonly #loadedSettings = new WeakMap<SessionData, string | undefined>();

  constructor(store: Store, { prefix = "sess:", ttlMs = 86_400_000 }: SessionStoreOptions) {
    super();
    this.#store = store.as(sessionCodec);
    this.#prefix = prefix;
    this.#ttlMs = ttlMs;
  }

  get(id: string, callback: Callback<SessionData | null>): void {
    answer(callback, async () => (await this.#read([this.#prefix + id]))[0] ?? null);
  }

  set(id: string, data: SessionData, callback?: Callback): void {
    answer(callback, async () => void (await setFor(this.#store, this.#prefix + id, data, this.#lifetime(data))));
  }

  destroy(id: string, callback?: Callback): void {
    answer(callback, async () => void (await this.#store.deleteMany([this.#prefix + id])));
  }

  /** Changes only the expiry and the cookie, so it cannot revive a destroyed session or undo another request's data. */
  override touch(id: string, data: SessionData, callback?: Callback): void {
    const key = this.#prefix + id;
    answer(callback, async () => {
      // A request that changes only the cookie, as "remember me" does with maxAge, is touched and never saved.
      if (settingsOf(data.cookie) !== this.#loadedSettings.get(data))
        await this.#store.update(key, (stored) => stored && { ...stored, cookie: data.cookie });
      return void (await keepFor(this.#store, key, this.#lifetime(data)));
    });
  }

  override createSession(request: Request, data: SessionData): Session & SessionData {
    // express-session throws on a session that was stored without a cookie.
    if (!isObject(data.cookie)) data.cookie = { originalMaxAge: null, secure: request.secure };
    const created = super.createSession(request, data);
    this.#loadedSettings.set(created, settingsOf(created.cookie));
    return created;
  }

  override all(callback: Callback<Record<string, SessionData>>): void {
    answer(callback, async () => {
      const sessions: [string, SessionData][] = [];
      // As plain JSON, with the cookie's date as text, like express-session's own store.
      for await (const [id, data] of this.#sessions()) sessions.push([id, JSON.parse(JSON.stringify(data))]);
      return Object.fromEntries(sessions);
    });
  }

  ids(callback: Callback<string[]>): void {
    answer(callback, () => this.#ids());
  }

  override length(callback: Callback<number>): void {
    answer(callback, async () => (await this.#ids()).length);
  }

  override clear(callback?: Callback): void {
    answer(callback, async () => void (await this.#store.deletePrefix(this.#prefix)));
  }

  async #read(keys: readonly string[]): Promise<(SessionData | undefined)[]> {
    const found = await this.#store.batch((store) => keys.map((key) => Promise.all([store.get(key), store.ttl(key)])));
    return found.map(([data, ttl]) => current(data, ttl));
  }

  async *#sessions(): AsyncGenerator<[string, SessionData]> {
    for await (const [key, data] of entriesUnder(this.#store, this.#prefix, (keys) => this.#read(keys)))
      yield [key.slice(this.#prefix.length), data];
  }

  async #ids(): Promise<string[]> {
    const ids: string[] = [];
    for await (const [id] of this.#sessions()) ids.push(id);
    return ids;
  }

  #lifetime({ cookie }: SessionData): number {
    return lifetimeOf(cookie) ?? this.#ttlMs;
  }
}

/** Calls back with the outcome of `work`. It waits for no tick, since Jest's fake timers hold those back. */
function answer<T>(callback: Callback<T> | undefined, work: () => Promise<T>): void {
  work()
    .then(
      (result) => callback?.(null, result),
      (error: unknown) => callback?.(error),
    )
    .catch((thrown: unknown) =>
      // What the callback throws is an uncaught exception, as with any callback, and not the store's failure.
      process.nextTick(() => {
        throw thrown;
      }),
    );
}
