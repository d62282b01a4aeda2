import { isMap, isScalar, LineCounter, type Node, parseDocument, type YAMLMap } from "yaml";
import { z } from "zod/v3";
import { FlinkError, messageOf } from "../errors/flink-error.js";
import { mapType } from "./option.js";
import { type AnyConfigOption, OPTIONS_BY_KEY } from "./options/index.js";
import { hasReferences } from "./references.js";
import { readSettingsText } from "./settings-text.js";

/** A value as the text that -D would give for it. */
const valueText = z.union(
  [z.string(), z.union([z.array(z.string()), z.record(z.string())]).transform((value) => JSON.stringify(value))],
  { errorMap: () => ({ message: "It must be text, a list of texts or a map of texts." }) },
);

/** The entries of a config.yaml, with nested keys joined by dots. */
export function readConfigFile(path: string): [key: string, text: string][] {
  const lineCounter = new LineCounter();
  // The failsafe schema leaves every scalar as it was written: 1.20 stays "1.20".
  const document = parseDocument(readSettingsText(path), { schema: "failsafe", lineCounter, prettyErrors: false });
  const failure = (offset: number, message: string, hint: string) => {
    const { line, col } = lineCounter.linePos(offset);
    return new FlinkError(message, { site: `${path}:${line}:${col}`, hint });
  };
  const layout = "Write one `key: value` on each line. Keys may be dotted or nested.";
  const [error] = document.errors;
  if (error) throw failure(error.pos[0], `The configuration is not valid YAML: ${error.message}`, layout);

  const valueOf = (node: Node, offset: number) => {
    try {
      return node.toJS(document);
    } catch (cause) {
      throw failure(
        offset,
        `The configuration is not valid YAML: ${messageOf(cause)}`,
        "Quote a value that starts with *.",
      );
    }
  };

  const entries = new Map<string, string>();
  const visit = (map: YAMLMap, prefix: string) => {
    for (const pair of map.items) {
      const key = prefix + String(pair.key);
      const node = pair.value as Node | null;
      const option = OPTIONS_BY_KEY.get(key);
      const offset = (pair.key as Node | null)?.range?.[0] ?? 0;
      if (isMap(node) && option?.type !== mapType) visit(node, `${key}.`);
      else if (entries.has(key)) throw failure(offset, `${key} is set twice.`, "Remove one of the two.");
      else if (!isEmpty(node)) {
        const result = schemaOf(option).safeParse(valueOf(node!, offset));
        if (!result.success) throw failure(offset, `The value of ${key} is not valid.`, result.error.issues[0].message);
        entries.set(key, result.data);
      }
    }
  };
  if (isMap(document.contents)) visit(document.contents, "");
  else if (!isEmpty(document.contents)) throw failure(0, "The configuration is not a map of options.", layout);
  return [...entries];
}

function schemaOf(option: AnyConfigOption | undefined) {
  if (!option) return valueText;
  return valueText.refine(
    (text) => hasReferences(text) || option.type.parse(text) !== undefined,
    `It must be ${option.type.expected}.`,
  );
}

function isEmpty(node: Node | null): boolean {
  return node === null || (isScalar(node) && node.type === "PLAIN" && ["", "~", "null"].includes(String(node.value)));
}
