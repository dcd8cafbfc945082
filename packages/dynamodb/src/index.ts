export { dynamodb } from "./adapter.js";
export { type DynamoDBTable, loadSdk } from "./client.js";
export { createTable } from "./create-table.js";
export { type TableDefinition, tableDefinition } from "./definition.js";
export { parseTableUrl } from "./url.js";
