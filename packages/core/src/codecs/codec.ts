import type { Stored } from "../data/stored.js";

/** Turns a program's values into stored bytes and back. */
export interface Codec<Out, In = Out> {
  /** Equal values must give equal bytes for conditions to match them. */
  encode(value: In): Stored;
  /** Receives text if the bytes are valid UTF-8, and otherwise its own copy of them. */
  decode(stored: Stored): Out;
}
