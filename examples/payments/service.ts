// Accounts that take payments. Any number of instances can share one store.

import express, { type Express, type NextFunction, type Request, type Response } from "express";
import { KvError, type Store } from "polykv";
import { once, rateLimiter, readThrough, withLock } from "polykv/patterns";

/** What the service needs from a bank, whose calls are slow. */
export interface Bank {
  /** How many dollars a euro buys. */
  exchangeRate(): Promise<number>;
  /** Sends a statement. It refuses a token that is lower than one it has seen. */
  sendStatement(statement: { account: string; cents: number; token: number }, signal: AbortSignal): Promise<void>;
}

const DAY_MS = 86_400_000;
const STATUSES: Partial<Record<KvError["code"], number>> = { INVALID_ARGUMENT: 422, TOO_LARGE: 422, CONFLICT: 409 };

export function paymentService(store: Store, bank: Bank): Express {
  const limiter = rateLimiter(store, { limit: 20, windowMs: 60_000, sliding: true });
  const rates = readThrough<number>(store, { ttlMs: 60_000, staleMs: 600_000 });
  const balanceOf = async (account: string): Promise<number> => Number((await store.get(`${tag(account)}:cents`)) ?? 0);
  const app = express().use(express.json());

  app.use("/accounts/:account", async (request, response, next) => {
    const { ok, resetMs } = await limiter.consume(request.params.account);
    if (ok) next();
    else response.set("retry-after", String(Math.ceil(resetMs / 1_000))).sendStatus(429);
  });

  app.get("/accounts/:account", async (request, response) => {
    const cents = await balanceOf(request.params.account);
    const rate = await rates.get("USD", () => bank.exchangeRate());
    response.json({ euros: cents / 100, dollars: Math.round(cents * rate) / 100 });
  });

  // The client chooses the payment's id, so it can safely send the request again.
  app.put("/accounts/:account/payments/:id", async (request, response) => {
    const [account, cents] = [tag(request.params.account), request.body?.cents];
    if (!Number.isSafeInteger(cents) || cents <= 0) return void response.sendStatus(400);
    const options = { ttlMs: DAY_MS, fingerprint: String(cents) };
    const receipt = await once(store, `${account}:${request.params.id}`, options, async (tx) => {
      const balance = Number((await tx.get(`${account}:cents`)) ?? 0) + cents;
      tx.set(`${account}:cents`, balance);
      return { receipt: crypto.randomUUID(), balance };
    });
    response.json(receipt);
  });

  app.post("/accounts/:account/statements", async (request, response) => {
    const { account } = request.params;
    await withLock(store, `statement:${account}`, { ttlMs: 30_000 }, async ({ signal, token }) =>
      bank.sendStatement({ account, cents: await balanceOf(account), token }, signal),
    );
    response.sendStatus(204);
  });

  return app.use((error: unknown, _request: Request, response: Response, next: NextFunction) => {
    if (error instanceof KvError) response.status(STATUSES[error.code] ?? 503).json({ error: error.code });
    else next(error);
  });
}

/** Puts an account's keys in one slot on Redis Cluster. Its name is the user's text, so it is escaped. */
function tag(account: string): string {
  return `{${encodeURIComponent(account)}}`;
}
