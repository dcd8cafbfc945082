import { createTable, parseTableUrl, tableDefinition } from "@polykv/dynamodb";
import type { Run } from "../run.js";
import { TEMPLATES } from "../templates.js";

export async function createTableAt(run: Run): Promise<void> {
  const options = parseTableUrl(run.url);
  await createTable(options);
  await run.conclude({ table: options.table }, `The table ${options.table} is ready.`);
}

export async function printTable(
  run: Run,
  format: keyof typeof TEMPLATES,
  options: { table?: string; account?: string },
): Promise<void> {
  const fromUrl = run.givenUrl?.startsWith("dynamodb:") ? parseTableUrl(run.givenUrl) : undefined;
  const { table = fromUrl?.table ?? "polykv", account = "*" } = options;
  if (!/^[\w.-]{3,255}$/.test(table))
    throw new Error("a table's name is 3 to 255 letters, digits, dots, dashes and underscores");
  const template = TEMPLATES[format](tableDefinition(table), { region: fromUrl?.region ?? "*", account });
  await run.print(format === "terraform" ? { terraform: template } : JSON.parse(template), template);
}
