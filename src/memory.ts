export * from "@polykv/memory";
