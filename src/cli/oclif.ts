import { Config, handle, Plugin, run, settings } from "./oclif-core.js";
import { FlinkError } from "../errors/flink-error.js";
import { nearest } from "../errors/nearest.js";
import { PACKAGE_ROOT } from "./package-root.js";

/** For a `command` of our own, it leaves out the plug-ins, which take longer to find than oclif itself. */
export async function loadOclifConfig(command?: string): Promise<Config> {
  settings.enableAutoTranspile = false;
  const own = new Plugin({ root: PACKAGE_ROOT, isRoot: true });
  await own.load();
  const isOwn = command !== undefined && own.commandIDs.includes(command);
  return Config.load({ root: PACKAGE_ROOT, plugins: isOwn ? new Map([[own.name, own]]) : undefined });
}

/** Hands over to oclif: commands, help, version and completion. */
export async function dispatch([name = "--help", ...argv]: string[]): Promise<void> {
  const config = await loadOclifConfig(name);
  const command = config.findCommand(name);
  if (!command && !["--help", "-h", "--version", "-v"].includes(name)) throw unknownCommand(name, config);
  // Behind `--`, oclif leaves our arguments alone; else it would take a job's --help for its own.
  const rest = command?.pluginName === config.name && argv[0] !== "--help" ? ["--", ...argv] : argv;
  try {
    await run([name, ...rest], config);
  } catch (error) {
    await handle(Object.assign(error as Error, { oclif: { exit: 1 } }));
  }
}

function unknownCommand(name: string, config: Config): FlinkError {
  const names = config.commands.filter(({ hidden, id }) => !hidden && !id.includes(":")).map(({ id }) => id);
  const similar = /\.(m?[jt]s|sql)$/.test(name) ? `run ${name}` : nearest(name, names);
  return new FlinkError(`${JSON.stringify(name)} is not a valid action.`, {
    hint: similar ? `Did you mean flink ${similar}?` : `The commands are ${names.sort().join(", ")}.`,
  });
}
