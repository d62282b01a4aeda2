import type { AnyNode } from "acorn";
import { contains, ScriptBuilder } from "../module/edits.js";
import type { JobModule } from "../module/job-module.js";
import { prelude } from "../module/rewrite.js";
import type { ModuleReference } from "../shipped-program.js";
import { shadowedBuiltIns, splitEdits } from "./built-in-calls.js";
import { type Graph, slotOperand } from "./graph.js";
import { isSlot } from "./reach.js";
import { codeOf } from "./slots.js";

const quote = JSON.stringify;

/**
 * Writes the script that builds a copy of a job's functions. Functions come first, as they read their variables only
 * when called; then classes, parents first; then data and variables; and last the steps, in the program's order, each
 * followed by what was waiting for its result.
 */
export class GraphScript extends ScriptBuilder {
  /** What the user's functions may load while they run. */
  readonly lateModules: ModuleReference[] = [];
  private readonly written = new Set<number>();
  /** By slot, the declarations of the variables that hold it. */
  private readonly declarations = new Map<number, string>();

  constructor(
    private readonly graph: Graph,
    private readonly moduleIndex: (module: ModuleReference) => number,
  ) {
    super();
    const { slots, bindings, code, program } = graph;
    let data = "";
    for (const { name, operand, assigned } of bindings) {
      const declaration = `${assigned ? "let" : "const"} ${name} = $flink.data.read(${operand});\n`;
      if (isSlot(operand))
        this.declarations.set(operand >> 2, (this.declarations.get(operand >> 2) ?? "") + declaration);
      else data += declaration;
    }
    const steps = slots.list.flatMap((slot, index) => (slot.kind === "step" ? [{ index, time: slot.step.index }] : []));

    this.append(`"use strict"; ${prelude(program?.privateNames ?? [])}\n`);
    let waiting = [...slots.list.keys()].filter((index) => !this.tryWrite(index));
    this.append(data);
    code.forEach(({ patches }, index) =>
      patches.forEach((patch) => this.append(`$flink.patch(${index}, ${patch});\n`)),
    );
    waiting = waiting.filter((index) => slots.list[index].kind !== "step");
    for (const { index } of steps.sort((a, b) => a.time - b.time)) {
      this.write(index);
      waiting = waiting.filter((other) => !this.tryWrite(other));
    }
  }

  private tryWrite(index: number): boolean {
    if (this.written.has(index)) return true;
    if (this.graph.slots.list[index].kind === "step") return false;
    if (!this.graph.code[index].needs.filter(isSlot).every((operand) => this.tryWrite(operand >> 2))) return false;
    this.write(index);
    return true;
  }

  private write(index: number): void {
    this.written.add(index);
    const slot = this.graph.slots.list[index];
    const code = codeOf(slot);
    this.append(`$flink.define(${index}, (${code ? shadowedBuiltIns(code.module.syntax, code.node) : ""}) => (`);
    this.writeValue(index);
    this.append(`));\n${this.declarations.get(index) ?? ""}`);
  }

  private writeValue(index: number): void {
    const slot = this.graph.slots.list[index];
    const firstUse = `$flink.data.read(${this.graph.code[index].uses[0]})`;
    switch (slot.kind) {
      case "external": {
        const { module, path } = slot.external;
        return this.append(`$flink.external(${module ? this.moduleIndex(module) : -1}, ${quote(path)})`);
      }
      case "symbol": {
        const key = Symbol.keyFor(slot.value);
        return this.append(
          key === undefined ? `$flink.symbol(${quote(slot.value.description)})` : `$flink.symbolFor(${quote(key)})`,
        );
      }
      case "member":
        return this.append(firstUse + slot.path.map((key) => `[${quote(key)}]`).join(""));
      case "bound":
        return this.append(`$flink.bind(() => ${firstUse}, ${slot.value.length})`);
      case "step":
        return this.append(`$flink.step(${slotOperand(index)}, ${firstUse}, ${slot.value === undefined})`);
      case "global":
        return this.append("undefined");
      case "function": {
        const { module, node } = slot;
        const name = quote(String(slot.value.name));
        const isMethod = node.type === "FunctionExpression" && module.syntax.code[node.start] === "(";
        const keyword = `${node.async ? "async " : ""}function${node.generator ? "*" : ""} `;
        this.append(`$flink.named(${isMethod ? keyword : ""}`);
        this.writeCode(module, node, index);
        return this.append(`, ${name})`);
      }
      case "class": {
        const { module, node, name, statics } = slot.declared;
        const sourceName = typeof statics.name?.value === "string" ? statics.name.value : "";
        this.append(`$flink.defineClass(${index}, ${quote(name)}, ${quote(sourceName)}, `);
        // The class is announced by `defineClass`.
        this.writeCode(module, node, index, node.body);
        return this.append(")");
      }
    }
  }

  private writeCode(module: JobModule, node: AnyNode, index: number, announcement?: AnyNode): void {
    const { edits, omitted } = this.graph.code[index];
    const rewrites = [...module.rewrite.edits, ...splitEdits(module.syntax, node)].filter(
      ({ owner, mainOnly }) =>
        !mainOnly &&
        owner !== announcement &&
        contains(node, owner) &&
        !omitted.some((range) => contains(range, owner)),
    );
    this.copy(module.syntax.code, node, [...edits, ...rewrites], this.graph.program!.modules.indexOf(module));
    for (const [call, late] of module.rewrite.access.lateModules) if (contains(node, call)) this.lateModules.push(late);
  }
}
