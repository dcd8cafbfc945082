export * from "@polykv/integrations/unstorage";
