/** A URL without the white space, quotes and comment that `.env` files leave around it. */
export function trimUrl(url: string): string {
  return url
    .replace(/\s+#[^@]*$/, "")
    .trim()
    .replace(/^(["'`])\s*(.*?)\s*\1$/s, "$2");
}
