// Gathers the licences of the packages that are bundled into `polykv`.

import { readdirSync, readFileSync } from "node:fs";
import { readManifest } from "./manifest.js";

/** The name, version and licence of each installed package that one of these files belongs to. */
export function noticesFor(files: string[]): string {
  const folders = new Set(files.flatMap((file) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0] ?? []));
  const notices = Array.from(folders, (folder) => {
    const { name, version } = readManifest(folder);
    const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
    if (!licence) throw new Error(`${name} is bundled, and has no licence file.`);
    return `## ${name} ${version}\n\n${readFileSync(`${folder}/${licence}`, "utf8").trim()}\n`;
  });
  return ["# Packages bundled into polykv\n", ...notices.sort()].join("\n");
}
