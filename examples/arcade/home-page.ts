import type { Store } from "polykv";
import { leaders } from "./leaderboard.js";
import { findPlayer } from "./players.js";
import { whoIs } from "./sessions.js";

/** A page whose parts each fetch what they need, unaware of each other, as components do. */
export async function homePage(store: Store, token: string): Promise<string[]> {
  const viewer = async (): Promise<string | undefined> =>
    (await findPlayer(store, (await whoIs(store, token)) ?? ""))?.name;
  const row = async (name: string): Promise<string> => {
    const [player, me] = await Promise.all([findPlayer(store, name), viewer(), store.incrBy("impressions", 1)]);
    return `${player?.name}${player?.name === me ? " (you)" : ""}`;
  };
  const [me, top] = await Promise.all([viewer(), leaders(store, 10)]);
  return [`Hello, ${me}`, ...(await Promise.all(top.map(({ member }) => row(member))))];
}
