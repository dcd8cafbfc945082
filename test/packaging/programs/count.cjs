/** On memory, and on each server that the environment names, prints a count and the code of an error. */
module.exports = async function count({ batching, caching, connect, KvError, namespace }) {
  const { REDIS_URL, DYNAMODB_URL, PREFIX = "app" } = process.env;
  for (const url of ["memory:", REDIS_URL, DYNAMODB_URL].filter(Boolean)) {
    const root = await connect(url);
    const store = root.with(namespace(PREFIX), batching(), caching({ ttlMs: 60_000 }));
    await Promise.all([store.incrBy("visits", 1), store.incrBy("visits", 1)]);
    const error = await store.incrBy("visits", 0.5).catch((thrown) => thrown);
    console.log(`${await store.get("visits")} ${error instanceof KvError && error.code}`);
    await root.close();
  }
};
