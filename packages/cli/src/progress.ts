import { SingleBar } from "cli-progress";
import { spelled } from "./words.js";

const BAR_LENGTH = 24;

/** A running count and its rate on stderr, if that is a terminal. */
export class Progress {
  #startedAt = performance.now();
  #line: SingleBar | undefined;

  /** `share` is how much of the work is done, from 0 to 1, where that is known. */
  show(label: string, count: number, share?: number): void {
    if (!process.stderr.isTTY) return;
    const rate = Math.round((count * 1_000) / (performance.now() - this.#startedAt));
    const text = `${share === undefined ? "" : `${barOf(share)}  `}${label}: ${spelled(count)} (${spelled(rate)} a second)`;
    if (!this.#line) {
      this.#line = new SingleBar({ format: "{text}", clearOnComplete: true, linewrap: true });
      this.#line.start(Number.MAX_SAFE_INTEGER, 0, { text });
    }
    this.#line.update(0, { text });
  }

  /** Measures the rate from now. */
  restart(): void {
    this.#startedAt = performance.now();
  }

  /** Makes room for a message. The next count brings the line back. */
  clear(): void {
    this.#line?.stop();
    this.#line = undefined;
  }
}

function barOf(share: number): string {
  return `[${"=".repeat(Math.floor(share * BAR_LENGTH)).padEnd(BAR_LENGTH)}] ${String(Math.floor(share * 100)).padStart(3)}%`;
}
