import { once } from "node:events";
import type { Store } from "@polykv/core";
import { SingleBar } from "cli-progress";
import { type RawStore, raw } from "./items/item.js";

/** Opens the store at a URL. */
export type Connect = (url: string) => Promise<Store>;

/** One run of the command: its options, its stores, and all that it prints. */
export class Run {
  json = false;
  failed = false;
  readonly #connect: Connect;
  readonly #stores: Store[] = [];
  #url: string | undefined;
  #bar: SingleBar | undefined;

  constructor(connect: Connect) {
    this.#connect = connect;
    process.stdout.on("error", (error: NodeJS.ErrnoException) => {
      // A reader such as `head` has seen enough. Any other failure leaves the output incomplete.
      if (error.code !== "EPIPE") this.fail(`stdout cannot be written (${error.code})`);
      process.exit(this.failed ? 1 : 0);
    });
  }

  configure({ url, json }: { url?: string; json?: boolean }): void {
    this.#url = url;
    this.json = Boolean(json);
  }

  get givenUrl(): string | undefined {
    return this.#url || undefined;
  }

  get url(): string {
    if (this.#url) return this.#url;
    throw new Error("no store is given; pass --url, or set POLYKV_URL");
  }

  /** Opens a store, which `finish` closes. */
  async open(url: string = this.url): Promise<RawStore> {
    if (/^memory:/i.test(url)) this.say("Note: memory: starts empty, and keeps nothing once this command ends.");
    const store = await this.#connect(url);
    this.#stores.push(store);
    return store.as(raw);
  }

  /** Writes data, and waits if the reader is behind. */
  async write(data: string | Uint8Array): Promise<void> {
    if (process.stdout.isTTY) this.#endProgress();
    if (!process.stdout.write(data)) await once(process.stdout, "drain");
  }

  /** Writes a line of data, as JSON or as text. */
  print(data: object, text: string): Promise<void> {
    return this.write(`${this.json ? JSON.stringify(data) : text}\n`);
  }

  /** Reports an outcome: as data under --json, and otherwise as a message. */
  async conclude(data: object, message: string): Promise<void> {
    if (this.json) await this.print(data, message);
    else this.say(message);
  }

  say(message: string): void {
    this.#endProgress();
    process.stderr.write(`${message}\n`);
  }

  /** Says what went wrong, and makes the exit code 1. The command may carry on. */
  fail(message: string): void {
    this.failed = true;
    this.say(`polykv: ${message}`);
  }

  /** Shows a running count, on a terminal only. A scan has no total to show. */
  progress(label: string, count: number): void {
    if (!process.stderr.isTTY) return;
    if (!this.#bar) {
      this.#bar = new SingleBar({ format: `${label}: {value}`, clearOnComplete: true, linewrap: true });
      this.#bar.start(Number.MAX_SAFE_INTEGER, count);
    }
    this.#bar.update(count);
  }

  async finish(): Promise<void> {
    this.#endProgress();
    await Promise.all(this.#stores.map((store) => store.close()));
  }

  #endProgress(): void {
    this.#bar?.stop();
    this.#bar = undefined;
  }
}

/** A count with its noun. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}
