// cluster-key-slot, which ioredis uses, disagrees with Redis on keys such as "{}a}". Stored key
// names depend on the slot, so it is computed here by the Cluster specification.

const SLOTS = 16_384;

/** The Cluster slot of a key. */
export function slotOf(key: string): number {
  let crc = 0;
  for (const byte of Buffer.from(ownTag(key) ?? key)) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = (crc & 0x8000 ? (crc << 1) ^ 0x1021 : crc << 1) & 0xffff;
  }
  return crc % SLOTS;
}

/** A text that, in braces, puts another key in the slot of this one. */
export function tagFor(key: string): string {
  return ownTag(key) ?? (key.includes("}") ? numberInSlot(slotOf(key)) : key);
}

function ownTag(key: string): string | undefined {
  const open = key.indexOf("{");
  const close = open < 0 ? -1 : key.indexOf("}", open);
  return close > open + 1 ? key.slice(open + 1, close) : undefined;
}

const numbers = new Map<number, string>();
let nextNumber = 0;

/** The least whole number whose digits hash to the slot. */
export function numberInSlot(slot: number): string {
  while (!numbers.has(slot)) {
    const digits = String(nextNumber++);
    const found = slotOf(digits);
    if (!numbers.has(found)) numbers.set(found, digits);
  }
  return numbers.get(slot) as string;
}
