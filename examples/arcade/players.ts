import { json, type Store } from "polykv";

export interface Player {
  name: string;
  email: string;
}

type SignUp = { ok: true } | { ok: false; taken: ("name" | "email")[] };

// The {tag} lets Redis Cluster write both keys together. Elsewhere it is ordinary text.
const nameKey = (name: string): string => `{players}:name:${name.toLowerCase()}`;
const emailKey = (email: string): string => `{players}:email:${email.toLowerCase()}`;

/** Claims the name and the e-mail address together, or neither. */
export async function signUp(store: Store, player: Player): Promise<SignUp> {
  const result = await store
    .atomicWrite()
    .setNX(emailKey(player.email), player.name)
    .as(json<Player>())
    .setNX(nameKey(player.name), player)
    .exec();
  return result.ok
    ? result
    : { ok: false, taken: result.failures.map(({ index }) => (index === 0 ? "email" : "name")) };
}

export function findPlayer(store: Store, name: string): Promise<Player | undefined> {
  return store.as(json<Player>()).get(nameKey(name));
}
