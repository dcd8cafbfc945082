export { type Simulation, type SimulationOptions, simulateDynamoDB } from "./simulation.js";
