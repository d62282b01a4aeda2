import { createInterface } from "node:readline";
import { endsStatement } from "../../table/parser/lexer.js";
import { parseScript } from "../../table/parser/parse.js";
import { printFailure } from "../failure.js";
import { HISTORY_SIZE, type History } from "./history.js";
import type { StatementRunner } from "./statement-runner.js";

const PROMPT = "Flink SQL> ";
const CONTINUATION = "         > ";
const HELP = `End each statement with a semicolon. It may span several lines.

  CREATE TABLE t (n INT) WITH ('connector' = 'datagen', 'number-of-rows' = '5');
  SELECT * FROM t;                     INSERT INTO other SELECT ...;
  SHOW TABLES;   DESCRIBE t;           SHOW FUNCTIONS;   EXPLAIN SELECT ...;
  SET 'execution.runtime-mode' = 'batch';

Ctrl-C cancels a query or discards what you have typed. CLEAR clears the screen; QUIT or Ctrl-D leaves.`;

const say = (text: string) => void process.stderr.write(`${text}\n`);

/** Reads statements until QUIT or the end of the input. A failure is shown, and the session goes on. */
export async function runShell(runner: StatementRunner, history: History, verbose: boolean): Promise<void> {
  const terminal = createInterface({
    input: process.stdin,
    output: process.stderr,
    history: [...history.entries],
    historySize: HISTORY_SIZE,
  });
  let typed: string[] = [];
  let busy = false;
  let closed = false;
  // Readline remembers lines, and we want statements.
  let recalled: string[] = [];
  const recall = () => recalled.splice(0, Infinity, ...history.entries);
  const prompt = () => {
    terminal.setPrompt(typed.length === 0 ? PROMPT : CONTINUATION);
    if (!closed) terminal.prompt();
  };
  terminal.on("history", (lines) => ((recalled = lines), recall()));
  terminal.on("close", () => (closed = true));
  const interrupt = () => {
    if (busy) return void runner.cancel();
    typed = [];
    terminal.write(null, { ctrl: true, name: "e" });
    terminal.write(null, { ctrl: true, name: "u" });
    say("");
    prompt();
  };
  // Ctrl-C is a key while readline has the terminal, and otherwise a signal.
  terminal.on("SIGINT", interrupt);
  process.on("SIGINT", interrupt);

  const execute = async (text: string) => {
    busy = true;
    await (async () => runner.run(parseScript(text), say))().then(
      () => runner.cancelled && say("Cancelled."),
      (error) => printFailure(error, verbose),
    );
    busy = false;
    say("");
  };

  say("Flink SQL. Type HELP for a short guide.\n");
  prompt();
  for await (const line of terminal) {
    const command =
      typed.length === 0 ? /^\s*(quit|exit|help|clear|)\s*;?\s*$/i.exec(line)?.[1].toLowerCase() : undefined;
    if (command === "quit" || command === "exit") break;
    if (command === "help") say(`${HELP}\n`);
    else if (command === "clear") console.clear();
    else if (command === undefined && endsStatement((typed = [...typed, line]).join("\n"))) {
      history.add(typed);
      recall();
      await execute(typed.splice(0).join("\n"));
    }
    prompt();
  }
  terminal.close();
}
