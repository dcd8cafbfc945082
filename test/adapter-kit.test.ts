// What only adapters outside this repository rely on.

import { inTurn, Job, KeyOrder, Supervisor } from "polykv/backend";
import { expect, test } from "vitest";
import { sleep } from "./support/helpers.js";

/** "set a" is a write of the key a. */
const jobsOf = (...names) =>
  names.map((name) => {
    const [op, key] = name.split(" ");
    return new Job({ command: { op, key }, context: {}, origin: { operation: name } });
  });

/** The groups that leave, each settled a moment later. */
async function departures(start) {
  const groups = [];
  const jobs = start((group) => {
    groups.push(group.map((job) => job.call.origin.operation).join());
    void sleep(0).then(() => group.map((job) => job.resolve()));
  });
  await Promise.all(jobs.map((job) => job.promise));
  return groups;
}

test("KeyOrder holds a job while an earlier send has its key, and lets those that waited leave together", async () => {
  const groups = await departures((send) => {
    const order = new KeyOrder(send, 2);
    const jobs = jobsOf("set a", "get a", "set a", "get b", "get b", "get a");
    for (const job of jobs) order.submit([job]);
    return jobs;
  });
  expect(groups).toEqual(["set a", "get b", "get b", "get a,set a", "get a"]);
});

test("inTurn starts together only jobs whose order does not matter", async () => {
  const groups = await departures((start) => {
    const jobs = jobsOf("get a", "get a", "set a", "set b", "get a");
    inTurn(jobs, 1_000, start);
    return jobs;
  });
  expect(groups).toEqual(["get a,get a,set b", "set a", "get a"]);
});

test("Supervisor.close frees after the last job's promise has been heard", async () => {
  const supervisor = new Supervisor({});
  const [job] = supervisor.start([{ command: { op: "get", key: "k" }, context: {}, origin: { operation: "get" } }]);
  const events = [];
  void job.promise.then(() => events.push("settled"));
  const closed = supervisor.close(() => void events.push("freed"));
  job.resolve(undefined);
  await closed;
  expect(events).toEqual(["settled", "freed"]);
});
