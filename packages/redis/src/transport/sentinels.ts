import { KvError } from "@polykv/core";
import { type Cancel, systemClock as clock } from "@polykv/core/internal";
import { firstAnswer } from "../errors.js";
import { addressOf, type SentinelSettings, type Target } from "../options.js";
import { Connection } from "./connection.js";
import { logIn } from "./handshake.js";
import { subscribe } from "./subscription.js";

/** Where a master is. */
export interface Master {
  readonly host: string;
  readonly port: number;
}

/** The longest that calls are held for a promotion that was announced. */
const PROMOTION_MS = 3_000;
/** For this long after a failover, a Sentinel that has not heard of it may still name the old master. */
const LAGGING_MS = 5_000;
const ABORTS = ["-failover-abort-slave-timeout", "-failover-abort-no-good-slave"];

/** Asks the Sentinels for the master, and listens to them for failovers. */
export class Sentinels {
  readonly #settings: SentinelSettings;
  readonly #timeoutMs: number;
  readonly #onChange: (isUnderway: boolean) => void;
  readonly #closing = new AbortController();
  readonly #asking = new Set<Connection>();
  #isListening = false;
  #announced: { readonly master: Master; readonly until: number } | undefined;
  #promotion: { readonly over: Promise<void>; end(): void } | undefined;

  /** `onChange` hears that the master may be another now, or that it is about to be. */
  constructor(settings: SentinelSettings, timeoutMs: number, onChange: (isUnderway: boolean) => void) {
    this.#settings = settings;
    this.#timeoutMs = timeoutMs;
    this.#onChange = onChange;
  }

  /** All are asked at once, so that a silent one delays nobody. */
  async master(): Promise<Master> {
    this.#listen();
    const asked = this.#told() ?? (await this.#askAll());
    // The old master takes writes until well after its heir is promoted, and loses them.
    await this.#promotion?.over;
    return this.#told() ?? asked;
  }

  close(): void {
    this.#closing.abort();
    this.#promotion?.end();
    for (const connection of this.#asking) connection.destroy();
  }

  #told(): Master | undefined {
    return this.#announced && clock.elapsed() < this.#announced.until ? this.#announced.master : undefined;
  }

  #askAll(): Promise<Master> {
    return firstAnswer(this.#settings.targets().map((target) => this.#ask(target)));
  }

  async #ask(target: Target): Promise<Master> {
    const connection = new Connection({ limitMs: Math.min(this.#timeoutMs / 3, 2_000) });
    const { name } = this.#settings;
    this.#asking.add(connection);
    try {
      await logIn(connection, target);
      const reply = await connection.send("SENTINEL", ["get-master-addr-by-name", name]);
      if (Array.isArray(reply)) return { host: String(reply[0]), port: Number(String(reply[1])) };
      const advice = "correct the client's name option";
      throw new KvError(
        "BACKEND",
        `the Sentinel at ${addressOf(target)} knows no master named ${JSON.stringify(name)}; ${advice}`,
      );
    } catch (error) {
      throw Object.assign(error as Error, { peer: `the Sentinel at ${addressOf(target)}` });
    } finally {
      this.#asking.delete(connection);
      connection.destroy();
    }
  }

  #listen(): void {
    if (this.#isListening) return;
    this.#isListening = true;
    for (const index of this.#settings.targets().keys()) {
      const subscriber = {
        channels: ["+selected-slave", "+promoted-slave", "+switch-master", ...ABORTS],
        target: (): Target => this.#settings.targets()[index] as Target,
        onMessage: (channel: string, message: string): void => this.#hear(channel, message.split(" ")),
        // A failover may have passed unheard.
        onListening: (): void => this.#onChange(false),
      };
      void subscribe(subscriber, this.#closing.signal);
    }
  }

  /** The words are `NAME OLD-HOST OLD-PORT HOST PORT` for a switch, and otherwise `KIND ID HOST PORT [@ NAME …]`. */
  #hear(channel: string, words: readonly string[]): void {
    const isSwitch = channel === "+switch-master";
    if ((isSwitch ? words[0] : (words[5] ?? words[1])) !== this.#settings.name) return;
    if (channel === "+selected-slave") {
      this.#holdCalls();
      return;
    }
    const [host = "", port] = words.slice(isSwitch ? 3 : 2);
    const master = { host, port: Number(port) };
    this.#announced = ABORTS.includes(channel) ? undefined : { master, until: clock.elapsed() + LAGGING_MS };
    this.#promotion?.end();
    this.#onChange(false);
  }

  #holdCalls(): void {
    if (this.#promotion) return;
    let end!: () => void;
    let cancel: Cancel;
    const over = new Promise<void>((resolve) => {
      end = (): void => {
        cancel();
        this.#promotion = undefined;
        resolve();
      };
      cancel = clock.after(PROMOTION_MS, end);
    });
    this.#promotion = { over, end };
    this.#onChange(true);
  }
}
