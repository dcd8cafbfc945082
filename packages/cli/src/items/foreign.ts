// What to tell someone who imports another tool's file.

const REWRITE = 'rewrite it as the lines that docs/storage-format.md describes under "Export files"';
const LOAD_AND_COPY = "load it into a Redis, then run: polykv copy REDIS_URL TO_URL";
const FROM_TABLE = `for a table that polykv wrote, run polykv export or polykv copy on it; otherwise, ${REWRITE}`;
const UNPACK = "unpack it first, as only gzip is read directly";

/** How each kind of file starts, what it is, and what to do. The first that matches is taken. */
const KINDS: readonly (readonly [start: RegExp, what: string, advice: string])[] = [
  [/^(REDIS|VALKEY)\d{3}/, "a Redis RDB snapshot", LOAD_AND_COPY],
  [/^(#TS:\d+\n)?\*\d+\n\$\d+\n/, "Redis commands, as in an append-only file", LOAD_AND_COPY],
  [/^(SET|HM?SET|SADD|ZADD|[LR]PUSH|SELECT|DEL) \S/, "Redis commands", LOAD_AND_COPY],
  [/^PK(\cC\cD|\cE\cF)/, "a zip archive or a spreadsheet", `unpack an archive first; for a spreadsheet, ${REWRITE}`],
  [/^(\(\xb5\/\xfd|BZh\d|\xfd7zXZ|7z\xbc\xaf|\cD"M\cX)/, "compressed", UNPACK],
  [/^.{257}ustar/s, "a tar archive", UNPACK],
  [/^(\xe0\cA\0\xea|\$ion_1_0)/, "Amazon Ion, as DynamoDB exports to S3", FROM_TABLE],
  [
    /^(\[\s*\{\s*"polykv"|\{\s*\n\s*"polykv")/,
    "an export that was pretty-printed or put in an array",
    "give each object a line of its own: jq -c 'if type == \"array\" then .[] else . end' FILE",
  ],
  [/\n\{"polykv":"export"/, "an export with other text before it", "remove all that is not a line of the export"],
  [/^[[{].*:\s*\{\s*"(S|N|B|SS|NS|BS|M|L|BOOL|NULL)"\s*:/s, "DynamoDB JSON", FROM_TABLE],
  [
    /^\{\s*"type"\s*:\s*"(value|set|hash|member|entry)"\s*,\s*"key".*\}\s*(\n|$)/,
    "an export without its first line",
    'start it with the line {"polykv":"export","version":1}',
  ],
  [/^\{[ \t]*\n|^\[\s*\n/, "pretty-printed JSON", REWRITE],
  [/^[[{]/, "another program's JSON", REWRITE],
  [/^</, "XML or HTML", REWRITE],
  [/^[^\n]*[\0-\cH\cN-\cZ]/, "binary data", "make a file with polykv export"],
  [/^(.*\n){0,3}.*([,;\t]).*\n.*\2|^.*[,;\t]\S.*\n?$/, "CSV", REWRITE],
];

/** Why a file that starts with these bytes is no export. Undefined if it may be one, and has some other fault. */
export function foreignFault(head: Buffer): string | undefined {
  const start = textOf(head.subarray(0, 4_096)).replace(/^\s+/, "");
  const kind = KINDS.find(([pattern]) => pattern.test(start));
  if (start === "" || /^\{[ \t]*"polykv"[ \t]*:[ \t]*"export"/.test(start) || '{"polykv":"export"'.startsWith(start))
    return undefined;
  const [, what, advice] = kind ?? [
    undefined,
    "plain text",
    'an export starts with the line {"polykv":"export","version":1}',
  ];
  return `the file is not a polykv export: it seems to be ${what}; ${advice}`;
}

/** A byte for each character. Where the bytes are UTF-16 or UTF-32, that is enough to know ASCII by. */
function textOf(head: Buffer): string {
  const bytes = head.toString("latin1");
  const isWide = /^(\xff\xfe|\xfe\xff|\0\0\xfe\xff|(\0{1,3}[\t-~]){4}|([\t-~]\0{1,3}){4})/.test(bytes);
  return (isWide ? bytes.replaceAll("\0", "") : bytes)
    .replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/, "")
    .replace(/\r\n?/g, "\n");
}
