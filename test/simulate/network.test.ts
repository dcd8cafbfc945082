import { createStore } from "polykv";
import { simulateDynamoDB } from "polykv/simulate";
import { expect, onTestFinished, test, vi } from "vitest";
import { Model } from "../../packages/simulate/src/model.js";
import { Service } from "../../packages/simulate/src/requests/service.js";
import { TABLE_NAME as TableName } from "../../packages/simulate/src/table/schema.js";
import { tally, times } from "../support/helpers.js";

test("requests are answered out of order", async () => {
  const store = createStore(simulateDynamoDB().connect());
  const order = [];
  await Promise.all(times(10, (index) => store.incrBy(`n${index}`, 1).then(() => order.push(index))));
  expect(order).not.toEqual(order.toSorted());
});

test("faults strike their share of the requests, in each of their ways", async () => {
  const model = new Model({ seed: 1, faults: 0.2 });
  const handle = vi.spyOn(Service.prototype, "handle");
  onTestFinished(() => handle.mockRestore());
  const requests = times(1_000, (index) => ({ TableName, Key: { pk: { S: `k${index}` }, sk: { S: "." } } }));
  const heard = requests.map(() => "silence");
  for (const [index, request] of requests.entries()) {
    void model.network
      .send("GetItem", request, { leaving() {} })
      .then(
        () => "reply",
        (error) => error.code ?? error.$metadata.httpStatusCode,
      )
      .then((answer) => heard.splice(index, 1, answer));
  }
  const arrivedAfter = (ms) => model.sleep(ms).then(() => new Set(handle.mock.calls.map(([, request]) => request)));
  // An unharmed request takes 30 ms at most.
  const [inTime, ever] = [await arrivedAfter(31), await arrivedAfter(1_000)];
  const arrivalOf = (request) => (inTime.has(request) ? "in time" : ever.has(request) ? "late" : "lost");

  const { "in time, reply": unharmed, ...harmed } = tally(
    requests.map((request, index) => `${arrivalOf(request)}, ${heard[index]}`),
  );
  expect(unharmed / requests.length).toBeCloseTo(0.8, 1);
  expect(Object.keys(harmed).sort()).toEqual([
    "in time, 500",
    "in time, ECONNRESET",
    "in time, silence",
    "late, ECONNRESET",
    "late, reply",
    "lost, 500",
    "lost, ECONNRESET",
    "lost, silence",
  ]);
});
