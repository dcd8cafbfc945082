// What the build takes from the package.json files.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";

/** The fields of a package.json that the build reads. */
export interface Manifest {
  name: string;
  version: string;
  exports?: Record<string, unknown>;
  dependencies?: Record<string, string>;
  peerDependenciesMeta?: Record<string, unknown>;
}

/** The package.json in a folder. */
export function readManifest(folder: string): Manifest {
  return JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
}

/** The folders of the workspace packages. */
export const workspaces: string[] = readdirSync("packages")
  .map((name) => `packages/${name}`)
  .filter((folder) => existsSync(`${folder}/package.json`));

const { exports = {}, peerDependenciesMeta = {} } = readManifest(".");

/** For each subpath that polykv exports, the name of its file in `src` and in `dist`. */
export const entries: string[] = Object.keys(exports)
  .filter((subpath) => subpath !== "./package.json")
  .map((subpath) => subpath.slice(2) || "index");

const bundled = new Set(
  workspaces.map(readManifest).flatMap(({ name, dependencies = {} }) => [name, ...Object.keys(dependencies)]),
);

/** Whether an import stays an import. Node's modules and polykv's peers do, and the workspaces' dependencies are bundled. */
export function isExternal(specifier: string, importer: string | undefined): boolean {
  const name = /^(@[\w.-]+\/)?\w[\w.-]*(?=\/|$)/.exec(specifier)?.[0];
  if (isBuiltin(specifier) || (name && name in peerDependenciesMeta)) return true;
  if (!name || !importer || importer.includes("node_modules") || bundled.has(name)) return false;
  throw new Error(`${importer} imports ${name}. Make it a dependency of its workspace, or a peer of polykv.`);
}
