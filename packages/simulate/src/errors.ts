// Errors in the shapes that the AWS SDK gives them.

import type { ConsumedCapacity } from "@aws-sdk/client-dynamodb";

/** An answer from DynamoDB other than success. */
interface ServiceError extends Error {
  readonly $metadata: { readonly httpStatusCode: number };
  /** What the request cost. AWS bills it, and does not report it. */
  ConsumedCapacity?: ConsumedCapacity | ConsumedCapacity[] | undefined;
}

/** A stack would show only the simulation's timers, and takes longer to make than a request takes to serve. */
function stackless<Fields extends object>(name: string, message: string, fields: Fields): Error & Fields {
  return Object.assign(Object.create(Error.prototype), { name, message }, fields);
}

export function serviceError(name: string, message: string, fields?: object, httpStatusCode = 400): ServiceError {
  return stackless(name, message, { $metadata: { httpStatusCode }, ...fields });
}

export function isServiceError(error: unknown): error is ServiceError {
  return error instanceof Error && "$metadata" in error;
}

/** For what AWS refuses. The adapter tells some of these apart by AWS's wording. */
export function invalidRequest(message: string): ServiceError {
  return serviceError("ValidationException", message);
}

/** For what AWS may accept, and the adapter never sends. */
export function notUnderstood(what: string): ServiceError {
  return invalidRequest(`The simulation does not understand ${what}`);
}

export function throttled(): ServiceError {
  return serviceError("ProvisionedThroughputExceededException", "A partition is past its throughput for one second");
}

export function internalError(fields?: object): ServiceError {
  return serviceError("InternalServerError", "A simulated fault", fields, 500);
}

export function connectionReset(fields?: object): Error {
  return stackless("Error", "A simulated fault reset the connection", { code: "ECONNRESET", ...fields });
}
