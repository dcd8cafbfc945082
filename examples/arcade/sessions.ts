import { randomUUID } from "node:crypto";
import type { Store } from "polykv";

/** Starts a session, and returns its token. */
export async function logIn(store: Store, name: string, ttlMs: number): Promise<string> {
  const token = randomUUID();
  await store.set(`session:${token}`, name, { ttlMs });
  return token;
}

/** Whose session it is, while it lasts. */
export function whoIs(store: Store, token: string): Promise<string | undefined> {
  return store.get(`session:${token}`);
}
