// Bundles the packages that every job loads into dist, where they share the library's archive and its cache of compiled
// code. As packages, they take longer to find and compile than a small job takes to run.
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const bundle = (module, banner) =>
  build({
    absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
    entryPoints: [`src/${module}.ts`],
    outfile: `dist/src/${module}.js`,
    bundle: true,
    platform: "node",
    format: "esm",
    preserveSymlinks: true,
    external: ["typescript"],
    banner: { js: banner },
    logLevel: "warning",
  });

await bundle(
  "cli/oclif-core",
  `/*! @oclif/core, by Salesforce.com under the MIT licence, with its dependencies. */
import { createRequire as $createRequire } from "node:module";
const require = $createRequire(import.meta.url);
const __dirname = import.meta.dirname;`,
);
await bundle(
  "program/module/parsers",
  "/*! acorn, by its contributors under the MIT licence; eslint-scope, esrecurse and estraverse, by theirs under BSD-2-Clause. */",
);
