// Runs benchmarks one after another. Each checks its own answer and prints a Markdown table.
// Usage: npm run bench [-- NAME... | all] [--scale 0.1] [other flags of the case]
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { execaNode } from "execa";

const folder = new URL("cases/", import.meta.url);
const cases = readdirSync(folder).flatMap((file) => (file.endsWith(".js") ? [file.slice(0, -3)] : []));
const args = process.argv.slice(2);
const firstFlag = args.findIndex((arg) => arg.startsWith("-"));
const named = firstFlag < 0 ? args : args.slice(0, firstFlag);
const chosen = named.includes("all") ? cases : named.length > 0 ? named : ["comparison"];

for (const name of chosen) {
  if (!cases.includes(name)) {
    console.error(`There is no benchmark "${name}". There are: ${cases.join(", ")}, all.`);
    process.exit(1);
  }
}
await execaNode(fileURLToPath(new URL("../scripts/prepare.js", import.meta.url)), { stdio: "inherit" });
for (const name of chosen) {
  console.log(`\n## ${name}\n`);
  const script = fileURLToPath(new URL(`${name}.js`, folder));
  const { failed } = await execaNode(script, args.slice(named.length), { stdio: "inherit", reject: false, ipc: false });
  if (failed) process.exitCode = 1;
}
