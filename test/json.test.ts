import { createStore, json, memory } from "polykv";
import { expect, test } from "vitest";
import { z } from "zod";
import { codeOf, errorOf } from "./support/helpers.js";

const store = createStore(memory());
const users = store.as(json(z.object({ age: z.number(), role: z.string().default("guest") })));

test("a schema validates writes and reads, and its message holds no value", async () => {
  await users.set("k", { age: 3 });
  expect(await users.get("k")).toEqual({ age: 3, role: "guest" });
  const error = await errorOf(users.set("k", { age: "hunter2" }));
  expect(error).toMatchObject({
    code: "INVALID_VALUE",
    message: expect.stringMatching(/^set "k": .* at age; (?!.*hunter2)/),
    cause: [{ path: ["age"] }],
  });
  await store.set("k", '{"age":null}');
  expect(await codeOf(users.get("k"))).toBe("INVALID_VALUE");
});

test("update compares the stored bytes, however they were spaced", async () => {
  await store.set("spaced", '{ "role": "admin", "age": 1 }');
  expect(await users.update("spaced", (user) => ({ ...user, age: 2 }), { attempts: 1 })).toEqual({
    age: 2,
    role: "admin",
  });
});

test("an asynchronous schema is refused", async () => {
  expect(await codeOf(store.as(json(z.string().refine(async () => true))).set("k", "v"))).toBe("INVALID_ARGUMENT");
});

test("a transform applies once, and a value that could not be read back is refused", async () => {
  const cents = store.as(json(z.number().transform((amount) => amount * 100)));
  await cents.set("k", 1);
  expect([await cents.get("k"), await codeOf(store.as(json(z.date())).set("k", new Date()))]).toEqual([
    100,
    "INVALID_VALUE",
  ]);
});
