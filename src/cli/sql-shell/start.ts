import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { TableOptions } from "../../config/options/table.js";
import { enableShipping } from "../../program/shipping.js";
import { quoted } from "../../table/catalog/describe.js";
import type { Statement } from "../../table/parser/ast.js";
import { fileAlias } from "../../table/parser/from.js";
import { parseScript } from "../../table/parser/parse.js";
import { readScript } from "../../table/session/script-text.js";
import { quoteName } from "../../table/types/sql-type.js";
import { usageError, type CommandLine } from "../command-line.js";
import { configure } from "../configure.js";
import { isSqlScript } from "../program-source.js";
import { stdout, warn } from "../terminal.js";
import { History } from "./history.js";
import type { OutputFormat } from "./result-lines.js";
import { runShell } from "./shell.js";
import { StatementRunner } from "./statement-runner.js";
import { DEFAULT_CATALOG, SQL_SYNTAX } from "./syntax.js";

const parseFile = (file: string) => parseScript(readScript(file), file);

/** A data file on the command line becomes a view that is named after it. */
function opening(file: string): Statement[] {
  if (!/\.\w+$|[/*]/.test(file) && !existsSync(file))
    throw usageError(SQL_SYNTAX, `There is no file ${file}.`, "Pass a script with -f, or statements with -e.");
  return parseScript(`CREATE TEMPORARY VIEW ${quoteName(fileAlias(file))} AS SELECT * FROM ${quoted(file)}`);
}

/** Runs the statements of -f, -e or a pipe, and stops at the first failure; at a terminal, opens the shell. */
export async function startSql({ flags, operands }: CommandLine<typeof SQL_SYNTAX>): Promise<number> {
  const { execute = [], init = [] } = flags;
  const scripts = [...(flags.file ?? []), ...operands.filter(isSqlScript)];
  const data = operands.filter((name) => !isSqlScript(name));
  if (scripts.length > 0 && execute.length > 0)
    throw usageError(SQL_SYNTAX, "-f cannot be combined with -e.", "-i runs a script first.");
  const readsInput = scripts.length + execute.length === 0;
  const interactive = readsInput && process.stdin.isTTY;
  if (flags.history !== undefined && !interactive) warn("--history has no effect, as statements are not being typed.");

  const statements = [
    ...data.flatMap(opening),
    ...[...init, ...scripts].flatMap(parseFile),
    ...execute.flatMap((sql) => parseScript(sql)),
  ];
  if (readsInput && !interactive) statements.push(...parseScript(await text(process.stdin)));

  enableShipping();
  const configuration = await configure(flags);
  if (flags.catalog !== undefined) configuration.set(TableOptions.catalogPath, flags.catalog);
  const runner = new StatementRunner(configuration, (flags.output ?? "table") as OutputFormat, interactive);

  let code = 0;
  const stopWith = (exitCode: number) => () => {
    code = exitCode;
    void runner.cancel().then(() => runner.close());
  };
  const interrupt = stopWith(130);
  process.once("SIGINT", interrupt).once("SIGTERM", stopWith(143));
  stdout.on("error", stopWith(0));
  try {
    await runner.run(statements);
    runner.requireComplete();
    if (!interactive) await runner.awaitBackground();
    if (!interactive || code !== 0) return code;

    // Only now, as -i declares its tables anew each time, and they must not be in its way next time.
    if (!configuration.contains(TableOptions.catalogPath)) runner.session.keepCatalogIn(DEFAULT_CATALOG);
    if (data.length > 0) process.stderr.write(`Opened as ${data.map(fileAlias).join(", ")}.\n`);
    process.off("SIGINT", interrupt);
    for (const [signal, exitCode] of [
      ["SIGTERM", 143],
      ["SIGHUP", 129],
    ] as const)
      process.once(
        signal,
        () => void Promise.all([runner.cancel(), runner.close()]).finally(() => process.exit(exitCode)),
      );
    await runShell(runner, new History(flags.history ?? join(homedir(), ".flink-sql-history")), flags.verbose ?? false);
    return 0;
  } finally {
    await runner.close();
  }
}
