import { resolve } from "node:path";
import { BASIC_FLAGS } from "../src/cli/common-flags.js";
import { flinkCommand } from "../src/cli/flink-command.js";
import { createProject } from "../src/cli/init/project.js";
import { listTemplates } from "../src/cli/init/templates.js";
import { formatTable } from "../src/cli/table.js";
import { printLines } from "../src/cli/terminal.js";

const SYNTAX = {
  name: "init",
  operands: { folder: { summary: "Where to put the project. The default is the current folder." } },
  flags: {
    template: { kind: "value", short: "t", value: "name", summary: "What to start from. The default is wordcount." },
    list: { kind: "switch", short: "l", summary: "Show the templates." },
    ...BASIC_FLAGS,
  },
} as const;

export default class Init extends flinkCommand(SYNTAX, async ({ flags, operands: [folder = "."] }) => {
  if (flags.list)
    return printLines(...formatTable(listTemplates().map(({ name, description }) => [name, description])));
  const { job, created, kept, canTypeCheck } = createProject(folder, flags.template ?? "wordcount");
  printLines(`Created in ${resolve(folder)}: ${created.join(", ")}`);
  if (kept.length > 0) printLines(`Kept as they were: ${kept.join(", ")}`);
  const steps = kept.includes("package.json") ? [`flink run ${job}`, "node --test"] : ["npm start", "npm test"];
  if (!canTypeCheck && job === "job.ts") {
    const packages = kept.includes("package.json") ? " --save-dev typescript @types/node" : "";
    steps.push(`npm install${packages}   # for type checks and your editor`);
  }
  if (folder !== ".")
    steps.unshift(`cd ${/^[\w./-]+$/.test(folder) ? folder : `'${folder.replaceAll("'", "'\\''")}'`}`);
  printLines("", "Next:", ...steps.map((step) => `  ${step}`));
}) {
  static override summary = "Start a project from a template.";
  static override description =
    "The project is linked to this installation, so it runs and passes its test at once. No file is ever overwritten.";
  static override examples = ["flink init my-job", "flink init --list", "flink init chat --template socket"];
}
