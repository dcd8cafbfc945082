export * from "@polykv/integrations/keyv";
