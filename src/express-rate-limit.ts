export * from "@polykv/integrations/express-rate-limit";
