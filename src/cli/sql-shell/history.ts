import { readFileSync, writeFileSync } from "node:fs";
import { errorCode } from "../../connectors/file/paths.js";
import { messageOf } from "../../errors/flink-error.js";
import { holdsSecret, isSecretName } from "../../errors/masking.js";
import { warn } from "../terminal.js";
import { type Lexeme, lexemes } from "./words.js";

const HISTORY_SIZE = 1000;

/** Options are named in quotes, so a column called `token` is no secret. */
function hasSecret(statement: string): boolean {
  return (
    holdsSecret("", statement) || lexemes(statement).some(({ kind, text }) => kind === "string" && isSecretName(text))
  );
}

/** On one line, a comment would swallow what follows it. */
function onOneLine(statement: string): string {
  const parts = lexemes(statement).filter(({ text }) => !text.startsWith("--"));
  const isBreak = ({ kind, text }: Lexeme) => kind === "space" && text.includes("\n");
  return parts
    .map((part, at) =>
      part.kind === "space" && parts[at + 1]?.kind === "space"
        ? ""
        : isBreak(part)
          ? " "
          : part.text.replaceAll("\n", " "),
    )
    .join("");
}

/** Whole statements, the latest first. Those that hold a secret are recalled, but not saved. */
export class History {
  readonly entries: string[] = [];
  private saving = true;

  constructor(private readonly file: string) {
    try {
      this.entries = readFileSync(file, "utf8").split("\n").filter(Boolean).reverse().slice(0, HISTORY_SIZE);
    } catch (error) {
      if (errorCode(error) !== "ENOENT") this.giveUp(error);
    }
  }

  add(typed: string): void {
    const text = typed.trim();
    if (text === "" || text === this.entries[0]) return;
    this.entries.unshift(text);
    this.entries.splice(HISTORY_SIZE);
    const saved = this.entries
      .filter((statement) => !hasSecret(statement))
      .map(onOneLine)
      .reverse();
    try {
      if (this.saving) writeFileSync(this.file, `${saved.join("\n")}\n`, { mode: 0o600 });
    } catch (error) {
      this.giveUp(error);
    }
  }

  private giveUp(error: unknown): void {
    this.saving = false;
    warn(`The history is not saved: ${messageOf(error)}`);
  }
}
