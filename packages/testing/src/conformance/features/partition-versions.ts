import type { Store } from "@polykv/core";
import { expect } from "vitest";
import { allInvalid, BRIEF, bad, type FeatureTopic, refused } from "../topic.js";

function insert(store: Store, partition: string, name: string, options?: { ttlMs: number }): Promise<void> {
  return store.transaction(async (tx) => tx.set([partition, name], "v", options), { partitions: [partition] });
}

export const partitionVersions: FeatureTopic = {
  use: (store, key) => insert(store, key, "n"),
  rules(it) {
    it("makes an insert into a named partition a conflict, for writers and readers", async ({ store, key }) => {
      for (const name of ["first", "second"]) {
        const [writer, reader] = [store.begin({ partitions: [key()] }), store.begin({ partitions: [key()] })];
        await Promise.all([writer.range(key()).toArray(), reader.range(key()).toArray()]);
        writer.set(key(), "counted");
        await insert(store, key(), name);
        await refused(writer.commit(), "CONFLICT");
        await refused(reader.commit(), "CONFLICT");
      }
      expect(await store.exists(key())).toBe(false);
    });

    it("runs the body again, and shows it the new entry", async ({ store, key }) => {
      const counts: number[] = [];
      await store.transaction(
        async (tx) => {
          if (counts.push((await tx.range(key()).toArray()).length) === 1) await insert(store, key(), "theirs");
          tx.set([key(), "ours"], "v");
        },
        { partitions: [key()] },
      );
      expect(counts).toEqual([0, 1]);
    });

    it("sees no conflict in a reader, an expiry, or a writer that names nothing", async ({ store, key, lapse }) => {
      await insert(store, key(), "brief", BRIEF);
      const [ours, reader] = [store.begin({ partitions: [key()] }), store.begin({ partitions: [key()] })];
      await Promise.all([ours.range(key()).toArray(), reader.range(key()).toArray()]);
      reader.set(key(), "elsewhere");
      await Promise.all([reader.commit(), store.set([key(), "plain"], "v"), lapse()]);
      ours.set([key(), "ours"], "v");
      await ours.commit();
      expect(await store.range(key()).toArray()).toMatchObject([{ name: "ours" }, { name: "plain" }]);
    });

    it("shows a version to no range or scan", async ({ store, key }) => {
      await insert(store, key(), "n");
      expect(await store.deleteRange(key())).toBe(1);
      expect(await store.scan({ prefix: key() }).toArray()).toEqual([]);
    });

    it("refuses bad input", ({ store, key }) =>
      allInvalid(
        [key(), [""], [[key(), "n"]]].map((each) => store.transaction(async () => {}, { partitions: bad(each) })),
      ));
  },
};
