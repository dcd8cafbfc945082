import type { Scored, Store } from "polykv";

export function addPoints(store: Store, name: string, points: number): Promise<number> {
  return store.zIncrBy("leaderboard", name, points);
}

/** The best players, behind the last entry of the page before. */
export function leaders(store: Store, limit: number, after?: Scored<string>): Promise<Scored<string>[]> {
  return store.zRangeByScore("leaderboard", { reverse: true, limit, after });
}
