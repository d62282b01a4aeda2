import type { Command } from "@oclif/core";
import { OPTION_GROUPS, type AnyConfigOption } from "../config/options/index.js";
import { functionReference } from "../table/functions/reference.js";
import { loadOclifConfig } from "./oclif.js";

const MARKER = "<!-- What follows is generated from the code by `npm run docs`. -->";
const FIRST_COMMANDS = ["run", "info", "init", "sql", "list"];

/** The pages under docs/ whose second part is generated. */
export const REFERENCE_PAGES = {
  "cli.md": commandReference,
  "options.md": optionReference,
  "sql-functions.md": () =>
    functionReference().flatMap(([title, rows]) => [`## ${title}`, table(["Syntax", "Meaning"], rows)]),
};

/** `page` with its generated part brought up to date. */
export async function refreshPage(name: keyof typeof REFERENCE_PAGES, page: string): Promise<string> {
  return `${[page.split(MARKER)[0].trimEnd(), MARKER, ...(await REFERENCE_PAGES[name]())].join("\n\n")}\n`;
}

async function commandReference(): Promise<string[]> {
  const config = await loadOclifConfig();
  const rank = ({ id }: Command.Loadable) =>
    FIRST_COMMANDS.includes(id) ? FIRST_COMMANDS.indexOf(id) : FIRST_COMMANDS.length;
  const commands = config.commands.filter(({ pluginName }) => pluginName === config.name);
  return commands.sort((a, b) => rank(a) - rank(b) || a.id.localeCompare(b.id)).flatMap(describeCommand);
}

function describeCommand({ id, usage, summary, description, args, flags, examples = [] }: Command.Loadable): string[] {
  const operands = Object.values(args).map((operand) => [code(operand.name.toUpperCase()), operand.description ?? ""]);
  const switches = Object.entries(flags)
    .filter(([, flag]) => !flag.hidden)
    .map(([name, flag]) => {
      const label = flag.helpLabel ?? (flag.char ? `-${flag.char}, --${name}` : `--${name}`);
      return [code(flag.type === "option" ? `${label} ${flag.helpValue}` : label), flag.summary ?? ""];
    });
  const lines = examples.map((example) =>
    typeof example === "string" ? example : `# ${example.description}\n${example.command}`,
  );
  return [
    `## flink ${id}`,
    `${code(`flink ${usage}`)}: ${[summary, description].filter(Boolean).join(" ")}`,
    table(["Argument", "Meaning"], [...operands, ...switches]),
    ["```sh", ...lines, "```"].join("\n"),
  ];
}

function optionReference(): string[] {
  return Object.entries(OPTION_GROUPS)
    .filter(([, group]) => Object.keys(group).length > 0)
    .flatMap(([title, group]) => [
      `## ${title}`,
      table(["Key", "Type", "Default", "Meaning"], Object.values(group).map(describeOption)),
    ]);
}

function describeOption({ key, type, default: fallback, description, oldKeys }: AnyConfigOption): string[] {
  const shown = fallback === undefined ? "" : type.format(fallback as never);
  const earlier = oldKeys.length > 0 ? ` Also read as ${oldKeys.map(code).join(", ")}.` : "";
  return [code(key), type.name, ["", "[]", "{}"].includes(shown) ? "none" : code(shown), description + earlier];
}

function table(titles: string[], rows: string[][]): string {
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [titles, titles.map(() => "---"), ...rows].map(line).join("\n");
}

function code(text: string): string {
  return `\`${text}\``;
}
