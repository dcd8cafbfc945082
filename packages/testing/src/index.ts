export { type ConformanceOptions, conformance } from "./conformance/suite.js";
export { type FaultOptions, faults } from "./faults.js";
