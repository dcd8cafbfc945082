const NUMBERS = new Intl.NumberFormat("en-US");

/** A number with commas between its thousands. */
export function spelled(count: number): string {
  return NUMBERS.format(count);
}

/** A count with its noun. */
export function counted(count: number, noun: string): string {
  return `${spelled(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** An error's message. The library points to `error.cause`, which the command's user cannot look at. */
export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { message, cause } = error;
  return cause instanceof Error ? message.replace("see error.cause", () => `the cause: ${cause.message}`) : message;
}

/** A key in a message. Another program's may be of any length. */
export function quoted(key: string): string {
  return JSON.stringify(key.slice(0, 2_000));
}
