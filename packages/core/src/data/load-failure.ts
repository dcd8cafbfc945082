import { KvError } from "./errors.js";

/** The error for an adapter's client that could not be loaded: it is missing, or something else went wrong. */
export function loadFailure(adapter: string, client: string, cause: unknown): KvError {
  const { message = String(cause) }: { message?: string } = cause ?? {};
  const missing = /(?:cannot find|could not resolve|failed to (?:load|resolve)) (?:\w+ )?['"]?([^\s'"]+)/i.exec(
    message,
  );
  if (missing?.[1] === client) {
    return new KvError("UNSUPPORTED", `the ${adapter} adapter needs its client; run: npm install ${client}`, { cause });
  }
  const advice = message.includes("Dynamic require")
    ? `an ES module bundle has no require, so mark ${client} as external, or define require with createRequire in a banner`
    : "see error.cause";
  return new KvError("UNSUPPORTED", `${client} failed to load (${message.split("\n")[0]}); ${advice}`, { cause });
}
