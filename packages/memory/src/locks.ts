import { type CommandOf, keyId } from "@polykv/core/backend";

/** Locks. A name's entry outlives its lease, because the next token must be greater. */
export class Locks {
  readonly #locks = new Map<string, { readonly owner: string; readonly token: number; until: number }>();

  acquire({ key, owner, ttlMs }: CommandOf<"lock">, now: number): number | undefined {
    const last = this.#locks.get(keyId(key));
    if (last && last.until > now && last.owner !== owner) return undefined;
    const token = (last?.token ?? 0) + 1;
    this.#locks.set(keyId(key), { owner, token, until: now + ttlMs });
    return token;
  }

  lease({ key, owner, ttlMs }: CommandOf<"lease">, now: number): boolean {
    const lock = this.#locks.get(keyId(key));
    if (lock?.owner !== owner || lock.until <= now) return false;
    lock.until = ttlMs === 0 ? -Infinity : now + ttlMs;
    return true;
  }
}
