export * from "@polykv/patterns";
