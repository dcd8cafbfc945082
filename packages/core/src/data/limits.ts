/** Checked before anything is sent, on every backend. Sizes are UTF-8 bytes, namespace included. */
export const limits: {
  /** A key or a partition. */
  readonly keyBytes: 2_000;
  /** A member, a field, or a two-part key's name. */
  readonly nameBytes: 1_010;
  /** A value, or all that one write adds to a set or hash. */
  readonly recordBytes: 350_000;
  /** A sorted-set member's value. */
  readonly payloadBytes: 150_000;
  /** The fields of one `hSet` or `hDel`. */
  readonly fieldsPerWrite: 256;
  /** Distinct keys and sorted-set members in an atomic write, transaction or snapshot. */
  readonly atomicItems: 100;
  /** The keys and values of an atomic write, transaction or snapshot. */
  readonly atomicBytes: 3_500_000;
} = Object.freeze({
  keyBytes: 2_000,
  nameBytes: 1_010,
  recordBytes: 350_000,
  payloadBytes: 150_000,
  fieldsPerWrite: 256,
  atomicItems: 100,
  atomicBytes: 3_500_000,
});
