import { parseDuration } from "../../config/duration.js";
import { parseMemorySize } from "../../config/memory-size.js";
import { hasReferences, resolveReferences } from "../../config/references.js";
import { FlinkError } from "../../errors/flink-error.js";
import { nearest } from "../../errors/nearest.js";

/**
 * Reads the options in a table's WITH clause. A connector asks for every option that it knows, whether the table is
 * read or written, so whatever was never asked for is a mistake.
 */
export class OptionReader {
  constructor(
    /** Whose options they are, as in `table orders`. */
    private readonly owner: string,
    private readonly options: Readonly<Record<string, string>>,
    private readonly prefix = "",
    private readonly asked = new Set<string>(),
  ) {}

  /** The options that start with `prefix`, such as those of a format. */
  within(prefix: string): OptionReader {
    return new OptionReader(this.owner, this.options, this.prefix + prefix, this.asked);
  }

  fullName(key: string): string {
    return this.prefix + key;
  }

  invalid(key: string, problem: string, hint?: string): FlinkError {
    return new FlinkError(`The option '${this.fullName(key)}' of ${this.owner} ${problem}.`, { hint });
  }

  /** With the values of its `${env:NAME}` and `${file:PATH}`. They travel with the job, so a secret is read `asWritten`. */
  text(key: string): string | undefined {
    const text = this.asWritten(key);
    return text && resolveReferences(text, `The option '${this.fullName(key)}' of ${this.owner}`);
  }

  /** For a connector's builder, which resolves references itself, and those of secrets only in the running job. */
  asWritten(key: string): string | undefined {
    const name = this.fullName(key);
    this.asked.add(name);
    return Object.hasOwn(this.options, name) ? this.options[name] : undefined;
  }

  /** Throws unless `value`, which was read from `key`, is there. */
  needs<T>(key: string, value: T | undefined): T {
    if (value !== undefined) return value;
    const near = nearest(
      this.fullName(key),
      Object.keys(this.options).filter((given) => !this.asked.has(given)),
    );
    throw this.invalid(key, "is missing", near && `Is '${near}' a misspelling of it?`);
  }

  required(key: string): string {
    return this.needs(key, this.text(key));
  }

  /** `parse` gives undefined for text that is not what is `wanted`. */
  parsed<T>(key: string, wanted: string, parse: (text: string) => T | undefined): T | undefined {
    const text = this.text(key);
    const value = text === undefined ? undefined : parse(text.trim());
    if (text === undefined || value !== undefined) return value;
    const written = this.asWritten(key)!;
    throw this.invalid(key, `must be ${wanted}, but ${hasReferences(written) ? `${written} is not` : `is '${text}'`}`);
  }

  choice<const T extends string>(key: string, choices: readonly T[]): T | undefined {
    const wanted = `one of ${choices.map((choice) => `'${choice}'`).join(", ")}`;
    return this.parsed(key, wanted, (text) => choices.find((choice) => choice.toLowerCase() === text.toLowerCase()));
  }

  flag(key: string, fallback = false): boolean {
    return (this.choice(key, ["true", "false"]) ?? String(fallback)) === "true";
  }

  integer(key: string, least = 0): number | undefined {
    const fits = (text: string) => /^-?\d+$/.test(text) && Number.isSafeInteger(Number(text)) && Number(text) >= least;
    const wanted = least === -Infinity ? "a whole number" : `a whole number from ${least} up`;
    return this.parsed(key, wanted, (text) => (fits(text) ? Number(text) : undefined));
  }

  /** In milliseconds. */
  duration(key: string): number | undefined {
    return this.parsed(key, "a duration such as '10 s'", parseDuration);
  }

  /** In bytes. */
  size(key: string): number | undefined {
    return this.parsed(key, "a size such as '128MB'", parseMemorySize);
  }

  list(key: string): string[] | undefined {
    return this.parsed(key, "a list such as 'a;b'", (text) => text.split(";").map((item) => item.trim()));
  }

  /** All options that start with `prefix`, as written, for another part of the library to check. */
  startingWith(prefix: string): Record<string, string> {
    const keys = Object.keys(this.options).filter((name) => name.startsWith(this.fullName(prefix)));
    for (const name of keys) this.asked.add(name);
    return Object.fromEntries(keys.map((name) => [name.slice(this.prefix.length), this.options[name]]));
  }

  /** Accepts options that only tune Java's implementation, and returns the names of those that are set. */
  ignore(...keys: string[]): string[] {
    return keys.filter((key) => this.asWritten(key) !== undefined);
  }

  refuseUnknown(subject: string): void {
    const unknown = Object.keys(this.options).find((name) => !this.asked.has(name));
    if (unknown === undefined) return;
    const known = [...this.asked];
    const meant = nearest(unknown, known) ?? known.find((name) => name.endsWith(`.${unknown}`));
    throw new FlinkError(`${subject} does not support the option '${unknown}'.`, {
      hint: meant ? `Did you mean '${meant}'?` : `Its options are ${known.sort().join(", ")}.`,
    });
  }
}
