import { afterAll, beforeAll, describe, expect } from "vitest";
import { backendNames, places } from "../support/backends.js";
import { onToday } from "./modules.js";

const RELEASED_COMMANDS =
  `get exists ttl sMembers sIsMember hGet hGetAll zScore zRange zCount range scan snapshot set swap
  delete discard expire incrBy sAdd sRem hSet hSetNX hIncrBy hDel zAdd zRem zIncrBy zClear deleteRange atomic lock lease
  check zAddNX`.split(/\s+/);

describe.each(backendNames)("release 1's suite on today's Store", (name) => {
  let open;
  beforeAll(async () => {
    open = await places[name]();
  });
  onToday.conformance(`and today's ${name} adapter`, () => open());
});

describe("release 1's suite on today's Store", () => {
  const sent = new Set();
  afterAll(() => expect([...sent].filter((op) => !RELEASED_COMMANDS.includes(op))).toEqual([]));

  onToday.conformance("and release 1's memory adapter, which is sent only the commands that it knows", () => {
    const adapter = onToday.memory();
    return {
      ...adapter,
      run(calls) {
        for (const { command } of calls) for (const { op } of [command, ...(command.steps ?? [])]) sent.add(op);
        return adapter.run(calls);
      },
    };
  });
});
