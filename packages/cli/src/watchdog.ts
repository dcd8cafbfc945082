import { type Backend, KvError, type Patience } from "@polykv/core";

/** A server is probed once calls have waited this long with no answer to any. */
const QUIET_MS = 500;
/** How long a probe waits. A server that has answered before is more likely to be busy than down. */
const FIRST_PROBE_MS = 1_200;
const LATER_PROBE_MS = 5_000;

/**
 * Notices that a server is down while the adapter is still retrying. A long wait may just be a large page,
 * so it asks the server one small question, once, on a connection of its own.
 */
export class Watchdog {
  readonly #name: string;
  readonly #open: (patience: Patience) => Promise<Backend>;
  readonly #onDown: (reason: string) => void;
  #backend: Promise<Backend> | undefined;
  #waiting = 0;
  #hasAnswered = false;
  /** Ends when a call settles. */
  #quiet: { readonly timer: NodeJS.Timeout; probe?: AbortController } | undefined;

  constructor(name: string, open: (patience: Patience) => Promise<Backend>, onDown: (reason: string) => void) {
    this.#name = name;
    this.#open = open;
    this.#onDown = onDown;
  }

  /** Watches a call, and gives it back. */
  readonly track = <T>(call: Promise<T>): Promise<T> => {
    if (this.#waiting++ === 0) this.#startQuiet();
    call.then(this.#settled, this.#settled);
    return call;
  };

  async close(): Promise<void> {
    this.#endQuiet();
    await (await this.#backend)?.close();
  }

  readonly #settled = (): void => {
    this.#hasAnswered = true;
    this.#endQuiet();
    if (--this.#waiting > 0) this.#startQuiet();
  };

  #startQuiet(): void {
    this.#quiet = { timer: setTimeout(() => void this.#probe(), QUIET_MS).unref() };
  }

  #endQuiet(): void {
    clearTimeout(this.#quiet?.timer);
    this.#quiet?.probe?.abort();
    this.#quiet = undefined;
  }

  async #probe(): Promise<void> {
    const quiet = this.#quiet;
    if (!quiet) return;
    const probe = new AbortController();
    quiet.probe = probe;
    const deadline = setTimeout(() => probe.abort(), this.#hasAnswered ? LATER_PROBE_MS : FIRST_PROBE_MS).unref();
    const reason = await this.#ask(probe.signal);
    clearTimeout(deadline);
    if (this.#quiet !== quiet) return;
    if (reason) this.#onDown(reason);
    else quiet.timer.refresh();
  }

  /** Resolves to why the server cannot be used, if it cannot. */
  async #ask(signal: AbortSignal): Promise<string | undefined> {
    try {
      this.#backend ??= this.#open({ retry: { attempts: 1 } });
      const command = { op: "exists", key: "polykv" } as const;
      await (await this.#backend).run([{ command, context: { signal }, origin: { operation: "exists" } }])[0];
    } catch (error) {
      if (signal.aborted) return `${this.#name} does not answer`;
      if (error instanceof KvError && error.code === "UNAVAILABLE") return error.message.replace(/;.*/s, "");
    }
    return undefined;
  }
}
