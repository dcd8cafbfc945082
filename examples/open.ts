import { connect, type Store } from "polykv";

/** The store that POLYKV_URL names, or memory. On DynamoDB the table is created if it is missing. */
export async function openStore(): Promise<Store> {
  const url = process.env.POLYKV_URL || "memory:";
  const store = await connect(url);
  if (url.startsWith("dynamodb:")) {
    const { createTable } = await import("polykv/dynamodb");
    const { host, searchParams } = new URL(url);
    await createTable({ table: host, ...Object.fromEntries(searchParams) });
  }
  return store;
}
