import { type Syntax, usageError } from "./command-line.js";

export interface ProgramSource {
  readonly file: string;
  readonly args: string[];
  /** The export to call. */
  readonly entry?: string;
}

export function isSqlScript(file: string): boolean {
  return /\.sql$/i.test(file);
}

export function programSource(
  syntax: Syntax,
  { flags, operands }: { flags: { class?: string; jarfile?: string }; operands: string[] },
): ProgramSource {
  const [file, ...args] = flags.jarfile === undefined ? operands : [flags.jarfile, ...operands];
  if (file !== undefined) return { file, args, entry: flags.class };
  throw usageError(syntax, "No job file was given.", `Write flink ${syntax.name} job.ts, or start with flink init.`);
}
