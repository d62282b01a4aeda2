import { readFileSync, statSync } from "node:fs";
import { FlinkError, messageOf } from "../errors/flink-error.js";

const MAX_BYTES = 1024 ** 2;

/** The text of a small file that a person wrote, however their editor saved it. Lines end in `\n`. */
export function readSettingsText(path: string): string {
  try {
    if (statSync(path).size > MAX_BYTES) throw new Error("it is larger than 1 MiB");
    const bytes = readFileSync(path);
    const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (text.includes("\0")) throw new Error("it is not text");
    // Text from a web page has no-break spaces in indents and after keys, where they would change the meaning.
    const withPlainSpaces = (space: string) => space.replaceAll("\u00a0", " ");
    return text.replace(/\r\n?/g, "\n").replace(/^[^:=\n]*[:=]?[ \u00a0]*/gm, withPlainSpaces);
  } catch (cause) {
    throw new FlinkError(`Cannot read ${path}: ${messageOf(cause)}`, {
      hint: "It must be a text file of at most 1 MiB, in UTF-8 or in UTF-16 with a byte-order mark.",
      cause,
    });
  }
}
