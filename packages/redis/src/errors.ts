import { KvError } from "@polykv/core";
import { type Fault, refusal } from "@polykv/core/backend";
import { isReplyError } from "./ioredis.js";

/** Replies that mean "not now". The command did not run. */
const PASSING: Record<string, string> = {
  LOADING: "Redis is loading its data",
  BUSY: "Redis is busy with a script",
  READONLY: "the server is a replica",
  MASTERDOWN: "the server has lost its master",
  NOREPLICAS: "Redis has too few replicas to accept writes",
  CLUSTERDOWN: "the Cluster is down",
  TRYAGAIN: "the key's slot is being moved",
  MOVED: "the key's slot has moved",
  ASK: "the key's slot is being moved",
  NOSCRIPT: "Redis dropped its script cache",
};

const LASTING: Record<string, string> = {
  NOAUTH: "Redis wants a password; put it in the URL or the client's options",
  WRONGPASS: "Redis refused the user name or password; correct them in the URL or the client's options",
  NOPERM: "the Redis user lacks a permission; grant the ACL rules in docs/redis.md",
  OOM: "Redis is out of memory; raise maxmemory, or delete keys",
  MISCONF: "Redis cannot save to disk and refuses writes; see its log",
};

/** The first word of a Redis error. The rest may quote arguments. */
export function codeOf(error: Error): string {
  return /^[A-Z]+/.exec(error.message)?.[0] ?? "ERR";
}

/** What an error means: a fault worth another try, or the call's final error. `sent` is whether the command left. */
export function interpret(error: unknown, sent: boolean): Fault | KvError {
  if (error instanceof KvError) return error;
  // ioredis attaches the command's arguments: users' values, or a password.
  if (error instanceof Error) Reflect.deleteProperty(error, "command");
  if (isReplyError(error)) return interpretReply(error);
  if (sent) return { kind: "lost", reason: "the connection to Redis was lost", cause: error };
  const code = String((error as { code?: unknown } | undefined)?.code ?? "closed");
  if (/CERT|SSL|TLS|SIGNATURE/.test(code)) {
    return new KvError(
      "BACKEND",
      `TLS with Redis failed (${code}); check its certificate, and the client's tls options`,
      { cause: error },
    );
  }
  return { kind: "refused", reason: `Redis cannot be reached (${code})`, cause: error };
}

function interpretReply(cause: Error): Fault | KvError {
  const code = codeOf(cause);
  const [, own, index] = /^POLYKV (\w+) (\d+)/.exec(cause.message) ?? [];
  if (own === "WRONG_TYPE" || own === "NOT_AN_INTEGER" || own === "OVERFLOW")
    return refusal(own, { index: Number(index) });
  if (code === "WRONGTYPE") return refusal("WRONG_TYPE");
  if (cause.message.includes("resulting score is not a number")) return refusal("INVALID_ARGUMENT");
  const reason = cause.message.includes("max number of clients") ? "Redis has too many clients" : PASSING[code];
  if (reason) return { kind: "refused", reason, cause };
  // These errors quote the first arguments.
  cause.message = cause.message.replace(/, with args beginning with.*/s, "");
  cause.stack = cause.stack?.replace(/, with args beginning with.*/s, "");
  return new KvError("BACKEND", lasting(code, cause.message), { cause });
}

function lasting(code: string, message: string): string {
  if (message.includes("DB index")) return "Redis has no such database; correct the number in the URL";
  return (
    LASTING[message.includes("can't run this command") ? "NOPERM" : code] ??
    `Redis refused the command (${code}); see error.cause, and check that it is version 7 or later`
  );
}
