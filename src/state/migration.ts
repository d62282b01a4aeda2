import type { StateSchema } from "./stores.js";

export function schemaText(schema: StateSchema | undefined): string {
  return JSON.stringify(schema?.description ?? null);
}

/** How to bring values that were saved under `savedText` up to `schema`. Throws if that cannot be done. */
export function migrationFrom(savedText: string, schema: StateSchema | undefined): (value: unknown) => unknown {
  if (!schema || savedText === schemaText(schema)) return (value) => value;
  return schema.migrate(JSON.parse(savedText));
}
