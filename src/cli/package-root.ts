import { fileURLToPath } from "node:url";

/** The folder of the installed package, seen from dist/src/cli. */
export const PACKAGE_ROOT = fileURLToPath(new URL("../../..", import.meta.url)).replace(/[\\/]$/, "");
