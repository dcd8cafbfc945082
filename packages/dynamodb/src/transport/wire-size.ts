import { payloadBytes } from "@polykv/core/backend";

/** DynamoDB's 16 MB for a request, less room for what surrounds the items. */
export const MOST_WIRE_BYTES = 16 * 2 ** 20 - 20_000;

/** The bytes that data takes as JSON. For data that is far smaller than `enough`, it gives `enough` and spares the count. */
export function wireBytes(data: unknown, enough: number): number {
  // A control character takes six bytes. The rest of the factor allows for names and punctuation.
  if (48 * payloadBytes(data) < enough) return enough;
  let binary = 0;
  const json = JSON.stringify(data, (_name, value: unknown) => {
    const { B }: { B?: Uint8Array } = value ?? {};
    if (!ArrayBuffer.isView(B)) return value;
    binary += 4 * Math.ceil(B.byteLength / 3);
    return { B: "" };
  });
  return Buffer.byteLength(json) + binary;
}
