export * from "@polykv/testing/faults";
