export * from "@polykv/simulate";
