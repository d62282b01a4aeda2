import { existsSync } from "node:fs";
import { join } from "node:path";
import { FlinkError } from "../errors/flink-error.js";
import { Configuration } from "./configuration.js";
import { readEnvironmentProperties } from "./environment-properties.js";
import { checkedText } from "./option.js";
import { OPTIONS_BY_KEY } from "./options/index.js";

type Entry = readonly [key: string, text: string];

/**
 * Reads config.yaml from `FLINK_CONF_DIR` or `./conf`, and lays `FLINK_PROPERTIES`, then `overrides`, over it.
 * Values are checked here, before any job starts. Parsers and the list of Flink's keys load only if there is a file or
 * an unknown key.
 */
export async function loadConfiguration(
  overrides: readonly Entry[],
  warn: (message: string) => void,
): Promise<Configuration> {
  const file = findConfigFile();
  const fromFile = file ? (await import("./config-file.js")).readConfigFile(file) : [];
  const configuration = new Configuration();
  const unknown = new Set<string>();
  const entries = [...fromFile, ...readEnvironmentProperties(process.env.FLINK_PROPERTIES ?? ""), ...overrides];
  // By present name, so that an override wins whichever name it uses. What it replaces need not have a value.
  const winners = new Map(entries.map((entry) => [OPTIONS_BY_KEY.get(entry[0])?.key ?? entry[0], entry]));
  for (const [name, [key, text]] of winners) {
    const option = OPTIONS_BY_KEY.get(key);
    if (!option) unknown.add(key);
    configuration.setString(name, option ? checkedText(key, option.type, text) : text);
  }
  if (unknown.size > 0) (await import("./unknown-keys.js")).warnOfUnknownKeys(unknown, warn);
  return configuration;
}

function findConfigFile(): string | undefined {
  const folder = process.env.FLINK_CONF_DIR;
  if (folder && !existsSync(folder)) {
    throw new FlinkError(`FLINK_CONF_DIR names ${folder}, which does not exist.`, {
      hint: "Set it to the folder that holds config.yaml, or unset it.",
    });
  }
  const file = join(folder || "conf", "config.yaml");
  return existsSync(file) ? file : undefined;
}
