import type { Encoder } from "../codecs/encoder.js";
import { checkFunction } from "../data/checks.js";
import { keepableTtlOf } from "../data/expiry.js";
import type { Key } from "../data/key.js";
import type { KeepableExpiry } from "../data/options.js";
import { LATEST } from "./session/channel.js";
import { attemptsOf, BEATEN, contend } from "./session/contention.js";
import type { Work } from "./session/session.js";

export function update<Out, In>(
  encoder: Encoder<Out, In>,
  given: Key,
  transform: (current: Out | undefined) => In | undefined | Promise<In | undefined>,
  options?: KeepableExpiry & { attempts?: number },
): Work<Out | undefined> {
  const key = encoder.key(given);
  const ttlMs = keepableTtlOf(options) ?? "keep";
  const attempts = attemptsOf(options);
  checkFunction("transform", transform);
  return (channel) =>
    contend(channel, attempts, async () => {
      const expected = await channel.run({ op: "get", key }, LATEST);
      const next = await transform(channel.guard(() => encoder.found(expected)));
      const value = channel.guard(() => encoder.optional(next));
      // Decoded before the write, so that a codec's error never follows an applied write.
      const result = channel.guard(() => encoder.found(value ?? expected));
      if (value === undefined) return result;
      return (await channel.run({ op: "swap", key, expected, value, ttlMs })).ok ? result : BEATEN;
    });
}
