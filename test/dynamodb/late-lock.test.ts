import { GetItemCommand, UpdateItemCommand } from "@aws-sdk/client-dynamodb";
import { expect, test } from "vitest";
import { dynamodbEndpoint } from "../support/backends.js";
import { dynamodbClient } from "../support/clients.js";
import { codeOf } from "../support/helpers.js";
import { proxied } from "../support/proxied.js";

/** A lock whose first request was lost, and a function that delivers that request after all. */
async function takenAtSecondTry() {
  const { proxy, store, direct } = await proxied("dynamodb");
  proxy.rule = () => (proxy.requests.length === 1 ? "lose request" : undefined);
  const lock = await store.lock("job", { ttlMs: 60_000 });
  const client = dynamodbClient(dynamodbEndpoint);
  const [{ input }] = proxy.requests;
  const deliver = () => client.send(new UpdateItemCommand(input)).catch(({ name }) => name);
  const until = async () =>
    (await client.send(new GetItemCommand({ TableName: input.TableName, Key: input.Key }))).Item.until.N;
  return { lock, direct, deliver, until };
}

test("a request for a lock that lands after an extension does not shorten the lease", async () => {
  const { lock, deliver, until } = await takenAtSecondTry();
  await lock.extend(600_000);
  const extended = await until();
  await deliver();
  expect(await until()).toBe(extended);
});

test("a request for a lock that lands after the release does not take it again", async () => {
  const { lock, direct, deliver } = await takenAtSecondTry();
  await lock.release();
  await deliver();
  expect(await codeOf(direct.lock("job", { ttlMs: 1 }))).toBe("ok");
});
