export * from "@polykv/testing";
