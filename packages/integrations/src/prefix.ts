import { checkSettings, checkText } from "@polykv/core/backend";

/** The prefix in the options of an integration that has no other option. */
export function prefixOf(caller: string, options: { prefix?: string } | undefined, standard: string): string {
  const { prefix = standard } = checkSettings(caller, options, ["prefix"]);
  return checkText(`${caller}: prefix`, prefix);
}
