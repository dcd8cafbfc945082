export * from "@polykv/integrations/express-session";
