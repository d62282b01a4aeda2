import { isBuiltin } from "node:module";
import { types } from "node:util";
import type { Use } from "../write/captures.js";
import { knownExternal } from "../write/externals.js";
import { placeOf } from "../write/flaw.js";
import { followPath, isAssigned } from "./access.js";
import type { Mention } from "./mentions.js";
import type { Changing } from "./sharing.js";

const HINT = "Make the change in the open() method of a rich function.";

/** Each thread has Node's modules for itself, so it lacks what the program assigned to a member of one. */
export function patchedModules(mentions: readonly Mention[], uses: readonly Use[]): Changing[] {
  return mentions.flatMap(({ module: { syntax }, node, value }) => {
    const external = knownExternal(value);
    if (!isBuiltin(external?.module?.url ?? "")) return [];
    const { node: target, links } = followPath(syntax, node, value);
    if (links.length === 0 || !isAssigned(syntax, target)) return [];
    // Of a module, only the member counts. Of anything in it, every use does.
    const isModule = types.isModuleNamespaceObject(value) || external!.path.every((key) => key === "default");
    const changed = new Set<unknown>(links.slice(isModule ? 1 : 0).map(({ owner }) => owner));
    const users = uses.filter((use) => {
      const path = followPath(use.module.syntax, use.node, use.value);
      const isMember = use.value === value && (path.links[0]?.key ?? links[0].key) === links[0].key;
      return isMember || changed.has(path.value) || path.links.some(({ owner }) => changed.has(owner));
    });
    if (users.length === 0) return [];
    const site = syntax.siteOf(node);
    const problem = `uses "${syntax.textOf(target)}", which the main program changes at ${placeOf(site)} for its own thread only`;
    const withMain = { problem, site, hint: HINT };
    return [{ seeds: [], users: users.map(({ slot }) => slot), withMain, amongOperators: undefined }];
  });
}
