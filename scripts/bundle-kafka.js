// Bundles the Kafka client's protocol layer into dist. Installing the package itself would warn on Node 20, and
// importing all of it takes a second.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const client = JSON.parse(readFileSync(`${root}node_modules/@platformatic/kafka/package.json`, "utf8"));

// The protocol layer imports these, but never validates options, and its debug log would show passwords.
const EMPTIED = {
  "ajv/dist/2020.js": "export class Ajv2020 { addKeyword() {} }",
  debug: "export default () => () => {};",
};

const protocolLayerOnly = {
  name: "protocol-layer-only",
  setup(bundler) {
    bundler.onResolve({ filter: /.*/ }, async ({ path, importer, resolveDir, kind, pluginData }) => {
      if (pluginData || !importer.includes("@platformatic") || path.startsWith("node:")) return undefined;
      if (Object.hasOwn(EMPTIED, path)) return { path, namespace: "emptied" };
      const target = path === "@platformatic/wasm-utils" ? `${path}/bundled` : path;
      return { ...(await bundler.resolve(target, { resolveDir, kind, pluginData: true })), sideEffects: false };
    });
    bundler.onLoad({ filter: /.*/, namespace: "emptied" }, ({ path }) => ({ contents: EMPTIED[path] }));
  },
};

await build({
  absWorkingDir: root,
  entryPoints: ["src/connectors/kafka/protocol/library.ts"],
  outfile: "dist/src/connectors/kafka/protocol/library.js",
  bundle: true,
  platform: "node",
  format: "esm",
  preserveSymlinks: true,
  plugins: [protocolLayerOnly],
  banner: {
    js:
      `/*! Parts of ${client.name} ${client.version}, @platformatic/dynamic-buffer and @platformatic/wasm-utils, ` +
      "by Platformatic Inc., under the Apache License 2.0. */",
  },
  logLevel: "warning",
});
