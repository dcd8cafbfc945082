export * from "@polykv/core";
export * from "@polykv/decorators";
export * from "@polykv/memory";
export { type ConnectOptions, connect } from "./connect.js";
