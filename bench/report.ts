import type { Rate } from "./race.js";

/** One race, and the ratio that polykv aims at in it. */
export interface Race {
  readonly work: string;
  readonly rates: Record<string, Rate>;
  readonly subject: string;
  /** The fastest of these is the baseline. */
  readonly against: readonly string[];
  readonly target: number;
  readonly ceiling?: string | undefined;
}

/** Collects results, prints each as it comes, and spells them as Markdown. */
export class Report {
  readonly races: Race[] = [];
  readonly #tables: string[] = [];

  race(race: Race): void {
    this.races.push(race);
    console.log(`\n${table(HEADLINE, [headline(race)])}\n${details(race)}`);
  }

  table(title: string, header: readonly string[], rows: readonly (string | number)[][]): void {
    const text = `### ${title}\n\n${table(header, rows)}`;
    this.#tables.push(text);
    console.log(`\n${text}`);
  }

  markdown(): string {
    const everyone = table(
      ["work", "calls a second (median, and half the interquartile range)"],
      this.races.map((race) => [race.work, details(race)]),
    );
    return [table(HEADLINE, this.races.map(headline)), `### Every contestant\n\n${everyone}`, ...this.#tables].join(
      "\n\n",
    );
  }
}

/** The baseline's name, and a contestant's median as a multiple of the baseline's. */
export function ratioOf({ rates, against }: Race, name: string): { baseline: string; ratio: number } {
  const median = (each: string): number => rates[each]?.median ?? NaN;
  const [baseline = ""] = against.toSorted((a, b) => median(b) - median(a));
  return { baseline, ratio: median(name) / median(baseline) };
}

export function times(ratio: number): string {
  return `${ratio.toFixed(ratio < 2 ? 2 : 1)}×`;
}

/** A target's cell. */
export function goal(target: number, isMet: boolean): string {
  return `${target}×${isMet ? "" : ", missed"}`;
}

export function rounded(amount: number): string {
  return amount.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

const HEADLINE = ["work", "against", "polykv", "target", "ceiling"];

function headline(race: Race): string[] {
  const { baseline, ratio } = ratioOf(race, race.subject);
  const ceiling = race.ceiling ? `${times(ratioOf(race, race.ceiling).ratio)} (${race.ceiling})` : "";
  return [race.work, baseline, `**${times(ratio)}**`, goal(race.target, ratio >= race.target), ceiling];
}

function details({ rates }: Race): string {
  return Object.entries(rates)
    .sort(([, a], [, b]) => b.median - a.median)
    .map(([name, { median, low, high }]) => `${name} ${rounded(median)} ±${Math.round((50 * (high - low)) / median)}%`)
    .join("; ");
}

function table(header: readonly string[], rows: readonly (readonly (string | number)[])[]): string {
  return [header, header.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
}
