import {
  type Attributes,
  type MeterProvider,
  metrics,
  SpanKind,
  SpanStatusCode,
  type TracerProvider,
  trace,
} from "@opentelemetry/api";
import { type Decorator, KvError } from "@polykv/core";
import { watchOperations } from "@polykv/core/backend";

/** Where spans and metrics go. By default, to the providers registered when `otel` is called. */
export interface OtelOptions {
  tracerProvider?: TracerProvider;
  meterProvider?: MeterProvider;
}

/** The boundaries that OpenTelemetry's database conventions advise, in seconds. */
const BUCKETS = [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10];

/**
 * Gives each Store call one span, retries included, and records `db.client.operation.duration`.
 * It records no keys and no values. Put it outside `batching`, where the caller's span is active.
 */
export function otel({ tracerProvider = trace, meterProvider = metrics }: OtelOptions = {}): Decorator {
  const tracer = tracerProvider.getTracer("polykv");
  const duration = meterProvider.getMeter("polykv").createHistogram("db.client.operation.duration", {
    description: "Duration of database client operations.",
    unit: "s",
    advice: { explicitBucketBoundaries: BUCKETS },
  });
  return (inner) => {
    const { system, collection } = inner.source;
    const kind = system === "memory" ? SpanKind.INTERNAL : SpanKind.CLIENT;
    return watchOperations(inner, ({ operation }) => {
      const attributes: Attributes = {
        "db.system.name": system,
        "db.operation.name": operation,
        ...(collection && { "db.collection.name": collection }),
      };
      const span = tracer.startSpan(collection ? `${operation} ${collection}` : operation, { kind, attributes });
      const started = performance.now();
      return (failure) => {
        const outcome = failure && { "error.type": failure.error instanceof KvError ? failure.error.code : "_OTHER" };
        if (outcome) span.setAttributes(outcome).setStatus({ code: SpanStatusCode.ERROR });
        duration.record((performance.now() - started) / 1_000, { ...attributes, ...outcome });
        span.end();
      };
    });
  };
}
