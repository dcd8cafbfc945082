import type { CancellationReason } from "@aws-sdk/client-dynamodb";
import { KvError } from "@polykv/core";
import { type Fault, refusal } from "@polykv/core/backend";

/** The parts of the SDK's and Node's errors that tell them apart. */
interface SdkError {
  readonly name?: string;
  readonly message?: string;
  readonly code?: string;
  readonly syscall?: string;
  readonly $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean };
  readonly CancellationReasons?: CancellationReason[];
}

const THROTTLED = /^(ProvisionedThroughputExceeded|Throttling|RequestLimitExceeded|LimitExceeded|TooManyRequests)/;
const CONTENDED = /^(TransactionConflict|ReplicatedWriteConflict)/;
const BAD_CREDENTIALS =
  /^(UnrecognizedClient|InvalidSignature|IncompleteSignature|MissingAuthenticationToken|ExpiredToken|InvalidClientTokenId)/;
const UNREACHED = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN)$/;

export function isNamed(error: unknown, name: string): boolean {
  return (error as SdkError | undefined)?.name === name;
}

/** Whether a transaction's action was cancelled for a reason that passes. */
export function isPassing(code: string | undefined): boolean {
  return CONTENDED.test(code ?? "") || THROTTLED.test(code ?? "");
}

/** What an error means: a fault worth another try, or the call's final error. `sent` is whether the request left. */
export function interpret(cause: unknown, table: string, sent: boolean): Fault | KvError {
  if (cause instanceof KvError) return cause;
  const error: SdkError = cause ?? {};
  const { name = "Error", code = "", message = "" } = error;
  const status = error.$metadata?.httpStatusCode;
  const backend = (text: string): KvError => new KvError("BACKEND", text, { cause });

  // The items that failed their conditions hold users' values.
  if (error.CancellationReasons?.some(({ Code }) => isPassing(Code)))
    for (const reason of error.CancellationReasons) delete reason.Item;
  const names = [name, ...(error.CancellationReasons ?? []).map((reason) => reason.Code ?? "")];
  if (names.some((each) => CONTENDED.test(each)))
    return { kind: "contended", reason: "transactions kept hold of the item", cause };
  if (names.some((each) => THROTTLED.test(each)) || status === 429)
    return { kind: "refused", reason: "DynamoDB throttled the request", cause };
  // The SDK sets this on any error while the clock is off, also on a 500 that was applied.
  if (error.$metadata?.clockSkewCorrected && status !== undefined && status >= 400 && status <= 403)
    return { kind: "refused", reason: "this machine's clock is off", cause };
  if (name === "TransactionInProgressException")
    return { kind: "lost", reason: "the transaction was still running", cause };

  if (name === "ResourceNotFoundException") {
    return backend(
      `the table ${JSON.stringify(table)} does not exist; check its name and region, or run: polykv table create`,
    );
  }
  if (name === "AccessDeniedException")
    return backend("IAM denied the request; grant what `polykv table print iam` shows");
  if (BAD_CREDENTIALS.test(name)) return backend(`AWS refused the credentials (${name}); check or renew them`);
  if (name === "ItemCollectionSizeLimitExceededException") return collectionFull(cause);
  if (name === "ValidationException" || status === 413) return invalidRequest(message, cause);

  if (!sent) {
    if (/ProviderError$/.test(name))
      return backend("no AWS credentials could be loaded; set AWS_PROFILE or the AWS_ACCESS_KEY_ID pair");
    return backend(
      message.includes("Region is missing")
        ? "no AWS region is set; give one, or set AWS_REGION"
        : "the AWS client could not build the request; see error.cause",
    );
  }
  if (status !== undefined && status >= 300 && status < 500 && status !== 408)
    return backend(`DynamoDB refused the request (${name}); see error.cause`);
  if (UNREACHED.test(code) || error.syscall === "connect")
    return { kind: "refused", reason: `DynamoDB cannot be reached (${code})`, cause };
  if (/CERT|SIGNATURE/.test(code))
    return backend(`TLS with DynamoDB failed (${code}); check the endpoint and the trusted certificates`);
  return {
    kind: "lost",
    reason: status && status >= 500 ? `DynamoDB answered with status ${status}` : "the reply from DynamoDB was lost",
    cause,
  };
}

/** Whether a batch may have been refused for one item's sake: its size, or a key that IAM denies. */
export function isAboutOneItem(error: unknown): boolean {
  const { name = "", $metadata }: SdkError = (error as Error).cause ?? {};
  return (
    /^(Validation|AccessDenied|ItemCollectionSizeLimitExceeded)Exception$/.test(name) ||
    $metadata?.httpStatusCode === 413
  );
}

/** The error for a transaction's action that was cancelled for good, and not by its condition. */
export function cancellation({ Code, Message = "" }: CancellationReason): KvError {
  const cause = new Error(`${Code}: ${Message}`);
  return Code === "ItemCollectionSizeLimitExceeded" ? collectionFull(cause) : invalidRequest(Message, cause);
}

function collectionFull(cause: unknown): KvError {
  return new KvError("TOO_LARGE", "the sorted set or partition has reached DynamoDB's 10 GB; split it", { cause });
}

function invalidRequest(message: string, cause: unknown): KvError {
  if (/item size/i.test(message)) return refusal("TOO_LARGE", { cause });
  if (/transaction.*(size|larger)|payload.*(size|too large)/i.test(message)) {
    return new KvError("TOO_LARGE", "the items are past DynamoDB's 4 MB for one transaction; use fewer", { cause });
  }
  const advice = /key|index/i.test(message) ? "check that polykv created the table" : "see error.cause";
  return new KvError("BACKEND", `DynamoDB found the request invalid; ${advice}`, { cause });
}
