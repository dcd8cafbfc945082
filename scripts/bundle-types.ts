// Gathers the types of `polykv` from the declarations that tsc wrote. They stay as tsc wrote them, but for their imports
// and their internal signatures.

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { posix, relative, resolve, sep } from "node:path";
import { entries, isExternal } from "./manifest.js";

/** A comment, which is matched so that its examples are passed over, or a module's name and what leads up to it. */
const COMMENT_OR_IMPORT = /\/\*.*?\*\/|(\bfrom |^import |\bimport\()["']([^"']+)["']/gms;

/** A signature that our own packages share. tsc's `stripInternal` would hide it from them too. */
const INTERNAL = /^ *\/\*\* @internal .*\n.*\n/gm;

/** Put in front of a name that stays an import. */
const EXTERNAL = "\0";

/** Copies into `dist` each declaration file that an entry reaches, for `import` and for `require`. Gives those files. */
export function bundleTypes(declarations: string): string[] {
  const places = new Map(entries.map((name) => [resolve(declarations, `${name}.d.ts`), `dist/${name}`]));
  // The map grows while it is walked.
  for (const [file, place] of places) {
    mkdirSync(posix.dirname(place), { recursive: true });
    for (const format of ["", "c"]) {
      const source = readFileSync(file, "utf8").replace(COMMENT_OR_IMPORT, (comment, lead?: string, name = "") => {
        if (!lead) return comment;
        if (isExternal(name, file)) return `${lead}${EXTERNAL}"${name}"`;
        const target = locate(name, file);
        const targetPlace = places.get(target) ?? placeOf(target, declarations);
        places.set(target, targetPlace);
        const path = posix.relative(posix.dirname(place), targetPlace);
        return `${lead}"${path.startsWith("../") ? "" : "./"}${path}.${format}js"`;
      });
      writeFileSync(`${place}.d.${format}ts`, withOptionalImports(source.replace(INTERNAL, "")));
    }
  }
  return [...places.keys()];
}

/** The declaration file of the module that `importer` knows by this name. */
function locate(name: string, importer: string): string {
  const module = name.startsWith(".") ? resolve(importer, "..", name) : createRequire(importer).resolve(name);
  return module.replace(/\.([cm]?)js$/, ".d.$1ts");
}

/** Where a declaration file goes, without its extension. */
function placeOf(file: string, declarations: string): string {
  const path = relative(".", file)
    .replaceAll(sep, "/")
    .replace(`${declarations}/`, "")
    .replace(/^packages\/([^/]+)\/dist/, "$1")
    .replace(/^.*node_modules/, "bundled");
  return `dist/types/${path.replace(/\.d\.[cm]?ts$/, "")}`;
}

/** Lets the types compile in a project that lacks a peer, or Node's types. What those would have given is then `any`. */
function withOptionalImports(source: string): string {
  return source.replace(
    new RegExp(`^.*${EXTERNAL}`, "gm"),
    (line) => `// @ts-ignore\n${line.replaceAll(EXTERNAL, "")}`,
  );
}
