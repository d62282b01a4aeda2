#!/usr/bin/env node
import module from "node:module";

// From Node 22 on, this saves compiling the library on every start.
module.enableCompileCache?.();
const { main } = await import("../dist/src/cli/main.js");
await main(process.argv.slice(2));
