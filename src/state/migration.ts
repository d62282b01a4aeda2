import { FlinkError } from "../errors/flink-error.js";
import type { StateSchema } from "./stores.js";

export function schemaText(schema: StateSchema | undefined): string {
  return JSON.stringify(schema?.description ?? null);
}

/** How to bring values that were saved under `savedText` up to `schema`. Throws if that cannot be done. */
export function migrationFrom(savedText: string, schema: StateSchema | undefined): (value: unknown) => unknown {
  if (!schema || savedText === "null" || savedText === schemaText(schema)) return (value) => value;
  const migrate = withoutRestart(() => schema.migrate(JSON.parse(savedText)));
  return (value) => withoutRestart(() => migrate(value));
}

/** The same state would not fit after a restart either. */
export function withoutRestart<T>(restore: () => T): T {
  try {
    return restore();
  } catch (error) {
    if (error instanceof FlinkError) error.details.permanent = true;
    throw error;
  }
}
