import type { Profile } from "./profile.js";

/** A profile as tables, the costliest rows first. */
export function formatProfile({ operations, requests, readUnits, writeUnits, hotKeys }: Profile): string {
  const byTime = <T extends { totalMs: number }>(rows: Record<string, T>): [string, T][] =>
    Object.entries(rows).sort(([, a], [, b]) => b.totalMs - a.totalMs);
  const sections = [
    table(
      ["operation", "calls", "errors", "total ms", "p50 ms", "p99 ms"],
      byTime(operations).map(([name, row]) => [
        name,
        whole(row.count),
        whole(row.errors),
        ...[row.totalMs, row.p50Ms, row.p99Ms].map(decimal),
      ]),
    ),
    table(
      ["request", "sent", "total ms"],
      byTime(requests).map(([name, row]) => [name, whole(row.count), decimal(row.totalMs)]),
    ),
    table(
      ["capacity", "units"],
      readUnits + writeUnits > 0
        ? [
            ["read", decimal(readUnits)],
            ["write", decimal(writeUnits)],
          ]
        : [],
    ),
    table(
      ["hot key", "uses"],
      hotKeys.slice(0, 5).map(({ key, count }) => [shorten(JSON.stringify(key)), whole(count)]),
    ),
  ];
  return sections.filter(Boolean).join("\n\n") || "no calls";
}

function table(header: readonly string[], rows: readonly string[][]): string {
  if (rows.length === 0) return "";
  const all = [header, ...rows];
  const widths = header.map((_, column) => Math.max(...all.map((row) => row[column]?.length ?? 0)));
  const align = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0] ?? 0) : cell.padStart(widths[column] ?? 0);
  return all.map((row) => row.map(align).join("  ")).join("\n");
}

function whole(count: number): string {
  return count.toLocaleString("en-US");
}

function decimal(amount: number): string {
  return amount.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
}

function shorten(text: string): string {
  return text.length > 48 ? `${text.slice(0, 47)}…` : text;
}
