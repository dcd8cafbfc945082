import { byteSize } from "@polykv/core/backend";
import { invalidRequest, notUnderstood } from "../errors.js";

const MOST_BYTES = 4_096;
const MOST_OPERATORS = 300;
const MOST_CACHED = 5_000;

/** An expression as a tree, with the placeholders that it uses. */
export interface Parsed<Tree> {
  readonly tree: Tree;
  readonly names: ReadonlySet<string>;
  readonly values: ReadonlySet<string>;
}

/** The words of one expression, taken from the left. */
export class Tokens {
  readonly names = new Set<string>();
  readonly values = new Set<string>();
  readonly #text: string;
  readonly #words: readonly string[];
  #at = 0;
  #operators = 0;

  constructor(text: string) {
    this.#text = text;
    this.#words = text.match(/[#:]?\w+|[<>]=|\S/g) ?? [];
  }

  get next(): string | undefined {
    return this.#words[this.#at];
  }

  /** Takes the next word if it is this one. */
  takes(word: string): boolean {
    if (this.next !== word) return false;
    this.#at++;
    return true;
  }

  /** The same for an operator or a function, of which an expression has only so many. */
  takesOperator(word: string): boolean {
    if (!this.takes(word)) return false;
    if (++this.#operators > MOST_OPERATORS) throw invalidRequest("An expression has too many operators");
    return true;
  }

  expect(word: string): void {
    if (!this.takes(word)) this.fail();
  }

  name(): string {
    return this.#placeholder("#", this.names);
  }

  value(): string {
    return this.#placeholder(":", this.values);
  }

  /** One or more of something, with commas between. */
  list<T>(parse: () => T): T[] {
    const parts = [parse()];
    while (this.takes(",")) parts.push(parse());
    return parts;
  }

  fail(): never {
    throw notUnderstood(`${this.next ?? "the end"} in the expression "${this.#text}"`);
  }

  #placeholder(sign: string, used: Set<string>): string {
    const word = this.next;
    if (!word?.startsWith(sign) || word === sign) this.fail();
    this.#at++;
    used.add(word);
    return word;
  }
}

/** A parser for whole expressions. The adapter prints few distinct ones, so it remembers them. */
export function parserOf<Tree>(grammar: (tokens: Tokens) => Tree): (text: string) => Parsed<Tree> {
  const cache = new Map<string, Parsed<Tree>>();
  return (text) => {
    const known = cache.get(text);
    if (known) return known;
    if (byteSize(text) > MOST_BYTES) throw invalidRequest("An expression is longer than 4 KB");
    const tokens = new Tokens(text);
    const parsed = { tree: grammar(tokens), names: tokens.names, values: tokens.values };
    if (tokens.next !== undefined) tokens.fail();
    if (cache.size >= MOST_CACHED) cache.clear();
    cache.set(text, parsed);
    return parsed;
  };
}

export const parseProjection: (text: string) => Parsed<string[]> = parserOf((tokens) =>
  tokens.list(() => tokens.name()),
);
