export * from "@polykv/integrations/better-auth";
