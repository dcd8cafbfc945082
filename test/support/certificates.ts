import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { missing, obtain } from "./install.js";

/** Makes NAME.pem and NAME.key in the folder, valid for `altName`. Gives the certificate, and Redis's arguments for it. */
export function certificate(folder, name, altName) {
  if (!obtain("openssl")) throw missing("openssl");
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=${name} -addext subjectAltName=${altName} -keyout ${name}.key -out ${name}.pem`;
  execFileSync("openssl", request.split(" "), { cwd: folder, stdio: "ignore" });
  const files = ["--tls-cert-file", `${folder}/${name}.pem`, "--tls-key-file", `${folder}/${name}.key`];
  return { ca: readFileSync(`${folder}/${name}.pem`), args: [...files, "--tls-auth-clients", "no"] };
}
