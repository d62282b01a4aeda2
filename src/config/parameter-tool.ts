import { FlinkError } from "../errors/flink-error.js";
import { nearest } from "../errors/nearest.js";
import { Configuration, entriesOf, type KeyValues } from "./configuration.js";
import { integerType, numberType, type OptionType, parseValue } from "./option.js";
import { parseProperties } from "./properties.js";
import { readSettingsText } from "./settings-text.js";

const NO_VALUE = "__NO_VALUE_KEY";

/** A job's parameters, such as `--input words.txt --limit 10`. */
export class ParameterTool {
  private readonly requested = new Set<string>();

  private constructor(private readonly values: ReadonlyMap<string, string>) {}

  /** Reads `--key value` and `-key value` pairs. A key may stand alone: test for it with `has`. */
  static fromArgs(args: readonly string[]): ParameterTool {
    const values = new Map<string, string>();
    for (let index = 0; index < args.length; index++) {
      const key = /^--?(.*)$/s.exec(args[index])?.[1];
      if (!key) {
        throw new FlinkError(
          `Error parsing arguments '[${args.join(", ")}]' on '${args[index]}'. Please prefix keys with -- or -.`,
          { hint: "Write each parameter as --name value." },
        );
      }
      values.set(key, isValue(args[index + 1]) ? args[++index] : NO_VALUE);
    }
    return new ParameterTool(values);
  }

  static fromMap(map: KeyValues): ParameterTool {
    return new ParameterTool(new Map(entriesOf(map)));
  }

  /** Reads a Java properties file, in UTF-8. */
  static fromPropertiesFile(path: string): ParameterTool {
    return new ParameterTool(parseProperties(readSettingsText(path)));
  }

  has(key: string): boolean {
    this.requested.add(key);
    return this.values.has(key);
  }

  get(key: string): string | undefined;
  get(key: string, fallback: string): string;
  get(key: string, fallback?: string): string | undefined {
    return this.has(key) ? this.values.get(key) : fallback;
  }

  getRequired(key: string): string {
    const value = this.get(key);
    if (value !== undefined) return value;
    const similar =
      [...this.values.keys()].find((given) => given.startsWith(`${key}=`)) ?? nearest(key, this.values.keys());
    throw new FlinkError(`No data for required key '${key}'`, {
      hint: `Add --${key} VALUE after the job file${similar ? `, in place of --${similar}` : ""}.`,
    });
  }

  /** Without a fallback, the parameter is required. */
  getInt(key: string, fallback?: number): number {
    return this.read(key, integerType(), fallback);
  }

  getLong(key: string, fallback?: number): number {
    return this.getInt(key, fallback);
  }

  /** Without a fallback, the parameter is required. */
  getDouble(key: string, fallback?: number): number {
    return this.read(key, numberType(), fallback);
  }

  getFloat(key: string, fallback?: number): number {
    return this.getDouble(key, fallback);
  }

  /** True only for the value `true`, in any case. As in Flink, a key without a value is false. */
  getBoolean(key: string, fallback?: boolean): boolean {
    return fallback === undefined || this.has(key) ? this.getRequired(key).toLowerCase() === "true" : fallback;
  }

  getNumberOfParameters(): number {
    return this.values.size;
  }

  /** The keys that nothing has asked for so far. */
  getUnrequestedParameters(): Set<string> {
    return new Set([...this.values.keys()].filter((key) => !this.requested.has(key)));
  }

  /** A new set of parameters, in which those of `other` win. */
  mergeWith(other: ParameterTool): ParameterTool {
    return new ParameterTool(new Map([...this.values, ...other.values]));
  }

  getConfiguration(): Configuration {
    return Configuration.fromMap(this.values);
  }

  toMap(): Map<string, string> {
    return new Map(this.values);
  }

  private read(key: string, type: OptionType<number>, fallback: number | undefined): number {
    if (fallback !== undefined && !this.has(key)) return fallback;
    const text = this.getRequired(key);
    return parseValue(`--${key}`, type, text === NO_VALUE ? "" : text);
  }
}

function isValue(argument: string | undefined): boolean {
  return (
    argument !== undefined && (!argument.startsWith("-") || (/^-\.?\d/.test(argument) && !Number.isNaN(+argument)))
  );
}
