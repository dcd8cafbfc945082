export * from "@polykv/integrations/otel";
