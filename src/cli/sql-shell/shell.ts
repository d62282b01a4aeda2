import { TableOptions } from "../../config/options/table.js";
import { parseScript } from "../../table/parser/parse.js";
import { printFailure } from "../failure.js";
import { colors } from "../terminal.js";
import { help } from "./help.js";
import type { History } from "./history.js";
import { commandOf, openPrompt } from "./prompt.js";
import type { StatementRunner } from "./statement-runner.js";

const say = (text: string) => void process.stderr.write(`${text}\n`);

/** Reads statements until QUIT or the end of the input. A failure is shown, and the session goes on. */
export async function runShell(runner: StatementRunner, history: History, verbose: boolean): Promise<void> {
  const prompt = openPrompt(runner.session, history);
  const cancel = () => void runner.cancel();
  // Ctrl-C is a key while the editor has the terminal, and otherwise a signal.
  process.on("SIGINT", cancel);
  runner.interject = (print) => prompt.interject(print);
  runner.onBackgroundEnd = (message, error) =>
    prompt.interject(() => {
      say(message);
      if (error) printFailure(error, verbose);
    });

  /** How many of the statements that were entered together have not begun. */
  let waiting = 0;
  const execute = async (text: string) => {
    const keys = {
      "ctrl+c": cancel,
      q: () => runner.isQuerying && cancel(),
      "ctrl+z": () => runner.sendToBackground(),
    };
    await prompt.during(keys, async () => {
      const statements = parseScript(text);
      waiting = statements.length;
      for (const statement of statements) {
        waiting--;
        const started = performance.now();
        const ranJob = await runner.run([statement], say);
        if (runner.cancelled) return say("Cancelled.");
        if (ranJob && runner.configuration.get(TableOptions.printTime))
          say(colors().dim(`Time: ${((performance.now() - started) / 1000).toFixed(2)} seconds`));
      }
    });
  };

  say("Flink SQL. Type HELP for a short guide.\n");
  for (let warned = false; ;) {
    const text = await prompt.read();
    const command = text === undefined ? { name: "quit" } : commandOf(text);
    if (command?.name === "") continue;
    const leaving = command?.name === "quit" || command?.name === "exit";
    if (leaving && (warned || runner.localBackgroundJobs === 0)) return;
    warned = leaving;
    try {
      if (leaving) say("Jobs are running in the background, and end with this shell. See SHOW JOBS, or QUIT again.");
      else if (command?.name === "help") say(help(command.subject));
      else if (command) console.clear();
      else {
        history.add(text!);
        await execute(text!);
      }
    } catch (error) {
      printFailure(error, verbose);
    }
    if (waiting > 0) say(`The ${waiting === 1 ? "statement" : `${waiting} statements`} after it did not run.`);
    waiting = 0;
    say("");
  }
}
