import type { Configuration } from "../../config/configuration.js";
import { checkedText } from "../../config/option.js";
import { OPTIONS_BY_KEY } from "../../config/options/index.js";
import { TableOptions } from "../../config/options/table.js";
import { hasReferences } from "../../config/references.js";
import { reportedKeys } from "../../config/unknown-keys.js";
import { HIDDEN, isSecretName, mask } from "../../errors/masking.js";
import { nearest } from "../../errors/nearest.js";
import { currentLauncher } from "../../api/execution/launcher.js";
import type { Statement } from "../parser/ast.js";
import { located } from "../parser/sql-error.js";
import { STRING } from "../types/sql-type.js";
import { systemTimeZone, timeZone } from "../types/time-zone.js";
import { OK, rowsResult, type StatementResult } from "./result.js";

export function sessionTimeZone(name: string): string {
  if (name === TableOptions.localTimeZone.default) return systemTimeZone();
  timeZone(name);
  return name;
}

/** Scripts written for Flink set many options that mean nothing here. They still run, with a warning. */
function warnOfUnknown(key: string): void {
  reportedKeys.add(key);
  const likely = nearest(key, OPTIONS_BY_KEY.keys());
  warnUser(`the option '${key}' is not known, and has no effect.${likely ? ` Did you mean '${likely}'?` : ""}`);
}

export function warnUser(message: string): void {
  if (currentLauncher()) currentLauncher()!.output.warn(message);
  else console.warn(`Warning: ${message}`);
}

/** The list has the options of the configuration file too, and may end up in a log. */
function shown(key: string, value: string): string {
  if (hasReferences(value)) return value;
  return isSecretName(key) ? HIDDEN : mask(value);
}

/** SET and RESET. `initial` is what RESET goes back to. */
export function changeSettings(
  statement: Statement & { kind: "setOption" | "resetOption" },
  configuration: Configuration,
  initial: Configuration,
): StatementResult {
  const { key, at } = statement;
  if (statement.kind === "resetOption") {
    for (const each of key === undefined ? new Set([...configuration.keySet(), ...initial.keySet()]) : [key]) {
      const value = initial.toMap().get(each);
      if (value === undefined) configuration.removeKey(each);
      else configuration.setString(each, value);
    }
    return OK;
  }
  const { value } = statement;
  if (key === undefined || value === undefined) {
    const rows = [...configuration.toMap()].sort(([left], [right]) => (left < right ? -1 : 1));
    return rowsResult(
      ["key", "value"].map((name) => ({ name, type: STRING })),
      rows.map(([name, text]) => [name, shown(name, text)]),
    );
  }
  const known = OPTIONS_BY_KEY.get(key);
  const checked = known && located(at, () => checkedText(key, known.type, value));
  if (known === TableOptions.localTimeZone) located(at, () => sessionTimeZone(checked!));
  if (!known) warnOfUnknown(key);
  configuration.setString(key, hasReferences(value) ? (checked ?? value) : value);
  return OK;
}
