import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createTable } from "./suites.js";

const beside = (path) => fileURLToPath(new URL(path, import.meta.url));
const output = (command, args) =>
  execFileSync(command, args, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"], maxBuffer: Infinity });

const JAVA_OPTIONS = [
  "-XX:TieredStopAtLevel=1",
  "-XX:+UseSerialGC",
  "-Dfile.encoding=UTF-8",
  "-Duser.timezone=UTC",
  "-Dlog4j2.level=OFF",
  ...["util", "lang", "time"].map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`),
];

/** Puts each suite's `expressions` to one embedded Flink. Each gets `{ type, value }` or `{ error }`. */
export function askFlink(suites) {
  const home = output(beside("../../test/integration/servers/flink"), ["home"]).trim();
  const folder = mkdtempSync(join(tmpdir(), "flink-trial-"));
  try {
    const files = suites.map(({ name, columns, data, timeZone, mode, query, expressions }) => {
      const [rows, questions] = [join(folder, `${name}.json`), join(folder, `${name}.txt`)];
      writeFileSync(rows, data);
      writeFileSync(questions, [timeZone, mode, createTable(columns, rows), query, ...expressions].join("\n"));
      return questions;
    });
    const printed = output("java", [...JAVA_OPTIONS, "-cp", `${home}/lib/*`, beside("Trial.java"), ...files]);
    const [functions, outcomes] = [[], suites.map(() => new Map())];
    let suite = 0;
    for (const line of printed.split("\n")) {
      const [kind, key, ...rest] = line.split("\t").map(decodeURIComponent);
      if (kind === "function") functions.push(key);
      if (kind === "suite") suite = Number(key);
      if (kind === "answer") outcomes[suite].set(suites[suite].expressions[key], { type: rest[0], value: rest[1] });
      if (kind === "refusal") outcomes[suite].set(suites[suite].expressions[key], { error: rest[0] });
    }
    return { functions, outcomes };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
