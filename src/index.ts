export * from "@polykv/core";
export * from "@polykv/decorators";
export * from "@polykv/memory";
export { connect } from "./connect.js";
