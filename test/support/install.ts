import { spawnSync } from "node:child_process";
import { succeeds } from "./processes.js";

/** The programs that tests start, and how to get each. */
const PROGRAMS = {
  "redis-server": { probe: "--version", apt: "redis-server", brew: "redis" },
  java: { probe: "-version", apt: "default-jre-headless", brew: "openjdk@17" },
  openssl: { probe: "version", apt: "openssl", brew: "openssl" },
};

type Program = keyof typeof PROGRAMS;

/** Whether the program is there, after installing it with apt if it was missing and that is possible. */
export function obtain(program: Program): boolean {
  const { probe, apt } = PROGRAMS[program];
  if (succeeds(program, probe)) return true;
  console.error(`${program} is missing.`);
  const sudo = process.getuid?.() === 0 ? [] : ["sudo", "-n"];
  const [command = "", ...args] = [...sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"];
  if (!succeeds(command, ...args, "--version")) return false;
  console.error(`Installing ${apt} with apt.`);
  spawnSync(command, [...args, "update", "-qq"], { stdio: "inherit" });
  spawnSync(command, [...args, "install", "-qqy", "--no-install-recommends", apt], { stdio: "inherit" });
  return succeeds(program, probe);
}

/** The error that gives the one line to run. */
export function missing(program: Program): Error {
  const { apt, brew } = PROGRAMS[program];
  const line = process.platform === "darwin" ? `brew install ${brew}` : `sudo apt-get install -y ${apt}`;
  return new Error(`The tests need ${program}. Run: ${line}`);
}

/** Starts a service of docker-compose.yml, and returns the function that stops it. */
export function composeUp(service: string, insteadOf: Program): () => Promise<void> {
  if (!succeeds("docker", "info")) throw missing(insteadOf);
  console.error(`Starting ${service} with Docker Compose.`);
  const compose = (...args: string[]): boolean =>
    spawnSync("docker", ["compose", "-p", "polykv-test", ...args, service], { stdio: "inherit" }).status === 0;
  if (!compose("up", "--wait")) throw missing(insteadOf);
  return async (): Promise<void> => void compose("down");
}
