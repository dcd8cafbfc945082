import type { Member, Position } from "@polykv/core/backend";
import { type Item, nameOf } from "./keys.js";
import { fromAttribute } from "./records.js";

const SIGN = 1n << 63n;
const ALL = (1n << 64n) - 1n;

/** Text that sorts as positions do: the score's bits as 13 digits of base 36, then the member. */
export function rankOf({ score, member }: Position): string {
  const view = new DataView(new ArrayBuffer(8));
  view.setFloat64(0, score);
  const bits = view.getBigUint64(0);
  return (bits ^ (bits & SIGN ? ALL : SIGN)).toString(36).padStart(13, "0") + member;
}

/** The score is text, as DynamoDB's numbers cannot hold every double. */
export function positionAttributes(position: Position): Item {
  return { score: { S: String(position.score) }, rank: { S: rankOf(position) } };
}

export function scoreOf(item: Item | undefined): number | undefined {
  return item?.score && Number(item.score.S);
}

export function toMember(item: Item): Member {
  return { member: nameOf(item), score: Number(item.score?.S), value: fromAttribute(item.value) };
}
