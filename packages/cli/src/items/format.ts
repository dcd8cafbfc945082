import type { Item } from "./item.js";

export const VERSION = 1;
export const HEADER_LINE: string = `${JSON.stringify({ polykv: "export", version: VERSION })}\n`;
/** Without it, a file that was cut off between two lines would pass for whole. */
export const END_LINE: string = `${JSON.stringify({ polykv: "end" })}\n`;

/** An item as a line of ASCII, which no code page can garble. */
export function formatLine({ type, key, ...rest }: Item): string {
  const line = JSON.stringify({ type, key, ...rest }, (_name, value: unknown) => {
    if (value instanceof Uint8Array) return { base64: Buffer.from(value).toString("base64") };
    return typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
  });
  return `${line.replace(/[\u007f-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)}\n`;
}
