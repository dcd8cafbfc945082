export * from "@polykv/core/backend";
