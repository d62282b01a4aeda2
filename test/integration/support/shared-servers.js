// A JVM takes long to start and longer to warm up, so one server serves all the files of a run.
import { serverScript } from "./services.js";

const running = new Map();

/** Starts the server unless an earlier test has. Resolves to what its script printed. */
export function startServer(name, port, ...args) {
  const start = async () => {
    await serverScript(name, ["stop", port]);
    return serverScript(name, ["start", port, ...args]);
  };
  if (!running.has(port)) running.set(port, { name, started: start() });
  return running.get(port).started;
}

export async function stopServer(port) {
  const { name } = running.get(port) ?? {};
  if (running.delete(port)) await serverScript(name, ["stop", port]);
}

after("stop the servers", () => Promise.all([...running.keys()].map(stopServer)));
