// Installs whatever is missing and builds, so that `npm start`, `npm test` and an install from git need only Node.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

// Output goes to stderr, since stdout belongs to `npm pack --json` and to the example.
function run(command) {
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

// npm also prepares a linked package, which has no sources if it came from a packed file.
if (existsSync(join(root, "src"))) {
  const { dependencies, devDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const names = Object.keys({ ...dependencies, ...devDependencies });
  if (!names.every((name) => existsSync(join(root, "node_modules", name)))) {
    // `npm install -g` and `--dry-run` would pass their settings on to this command.
    run(
      "npm ci --include=dev --ignore-scripts --global=false --location=project --dry-run=false --prefix . --no-audit --no-fund",
    );
  }
  run("npm run --silent --global=false build");
}
