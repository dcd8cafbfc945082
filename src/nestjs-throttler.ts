export * from "@polykv/integrations/nestjs-throttler";
