import { TextLineInputFormat, type TextLineOptions } from "../formats/text-lines.js";
import type { Source } from "../source.js";
import { FileSource, resolveInput } from "./file-source.js";

/** How `readTextFile` finds and decodes its lines. */
export interface TextFileOptions extends TextLineOptions {
  /** Also read the folders inside a folder. Off by default, as in Flink. */
  recursive?: boolean;
}

/** The source behind `readTextFile`. A string in place of the options is the encoding. */
export function textFileSource(path: string, options: TextFileOptions | string = {}): Source<string> {
  const recursive = typeof options !== "string" && options.recursive === true;
  return new FileSource({ format: new TextLineInputFormat(options), paths: [resolveInput(path)], recursive });
}
