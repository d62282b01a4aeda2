import type { AnyNode, Identifier } from "acorn";
import type { Reference, Variable } from "eslint-scope";
import { type ScopeChain } from "../../values/v8/inspector.js";
import { LOADED } from "../module/bundle.js";
import type { JobModule } from "../module/job-module.js";
import { scopeHandle, THIS_HANDLE } from "../module/rewrite.js";
import { identifierOf, importOf, isAssignedByClosure, isPackageUrl, type Syntax } from "../module/syntax.js";
import type { UserProgram } from "../module/user-program.js";
import { hasIdentity, ownValue } from "../values.js";
import type { Binding } from "./captures.js";
import type { External } from "./externals.js";
import { type Flaw, type Subject } from "./flaw.js";

export interface Added {
  readonly operand: number;
  readonly flaw?: Flaw;
}

/** Gives each captured variable one name in the shipped script, however many functions use it. */
export class Binder {
  readonly bindings: Binding[] = [];
  private readonly bindingsOf = new Map<unknown, Map<unknown, Binding[]>>();
  private readonly names: Set<string>;

  constructor(
    program: UserProgram | undefined,
    private readonly add: (value: unknown, subject: Subject, imported: External | undefined) => Added,
  ) {
    const through = program?.modules.flatMap(({ syntax }) => syntax.topLevel.through);
    this.names = new Set(through?.map(({ identifier }) => identifier.name));
  }

  /** The `this` that an arrow function takes from around it. `all` are that function's uses of it. */
  bindReceiver(syntax: Syntax, use: AnyNode, all: readonly AnyNode[], scopes: ScopeChain): Binding {
    const receiver = (lookUp(scopes, THIS_HANDLE) as Function | undefined)?.();
    const subject = { name: "this", site: syntax.siteOf(use) };
    const whole = this.bind("this", receiver, undefined, false, subject);
    return (whole.flaw && this.bindMembers(syntax, all, whole, subject)) ?? whole;
  }

  bindVariable(module: JobModule, reference: Reference, all: readonly Reference[], scopes: () => ScopeChain): Binding {
    const { syntax } = module;
    const variable = reference.resolved!;
    const declared = variable.identifiers[0] as Identifier;
    const subject = { name: syntax.sourceName(declared), site: syntax.siteOf(declared) };
    const assigned = isAssignedByClosure(variable);
    let whole: Binding;
    if (variable.scope === syntax.topLevel) {
      whole = this.bind(variable, module.topLevelValue(variable), undefined, assigned, subject, byName(variable));
    } else {
      const handle = lookUp(scopes(), scopeHandle(variable.scope)) as Function | undefined;
      const value = variable.scope.functionExpressionScope ? handle!() : lookUp(scopes(), variable.name);
      whole = this.bind(variable, value, assigned ? handle : undefined, assigned, subject);
      if (!handle && !scopes().some((scope) => variable.name in scope)) {
        const hint = "Declare it before the job is executed.";
        return {
          ...whole,
          flaw: { problem: `uses "${subject.name}" before it has a value`, site: subject.site, hint },
        };
      }
    }
    if (!whole.flaw || assigned) return whole;
    const uses = all.filter(({ resolved }) => resolved === variable).map(identifierOf);
    return this.bindMembers(syntax, uses, whole, subject) ?? whole;
  }

  /** Of an object that cannot travel, a function that only reads `this.factor` needs no more than that. */
  private bindMembers(syntax: Syntax, uses: readonly AnyNode[], whole: Binding, subject: Subject): Binding | undefined {
    const members: Record<string, unknown> = {};
    for (const use of uses) {
      const member = syntax.parent(use);
      if (!hasIdentity(whole.value) || member.type !== "MemberExpression" || member.computed) return undefined;
      const parent = syntax.parent(member);
      const key = syntax.textOf(member.property);
      const isCalled = ("callee" in parent && parent.callee === member) || parent.type === "TaggedTemplateExpression";
      const isSet =
        /^(Update|Unary)/.test(parent.type) || (parent.type === "AssignmentExpression" && parent.left === member);
      if (isCalled || isSet || (members[key] = ownValue(whole.value, key)) === undefined) return undefined;
    }
    const binding = this.bind("this", members, undefined, false, subject);
    return { ...binding, value: whole.value };
  }

  private bind(
    variable: Variable | "this",
    value: unknown,
    scope: unknown,
    assigned: boolean,
    subject: Subject,
    imported?: External,
  ): Binding {
    if (!this.bindingsOf.has(variable)) this.bindingsOf.set(variable, new Map());
    const byValue = this.bindingsOf.get(variable)!;
    if (!byValue.has(value)) byValue.set(value, []);
    const existing = byValue.get(value)!.find((binding) => binding.scope === scope && Object.is(binding.value, value));
    if (existing) return existing;
    const wanted = variable === "this" ? "$flink$self" : variable.name;
    const name = this.names.has(wanted) ? `${wanted}$$${this.bindings.length}` : wanted;
    const { operand, flaw } = this.add(value, subject, imported);
    const binding = { name, value, operand, assigned, scope, flaw };
    this.names.add(name);
    this.bindings.push(binding);
    byValue.get(value)!.push(binding);
    return binding;
  }
}

/** Node's and the library's imports travel by name, whatever they are. */
function byName(variable: Variable): External | undefined {
  const { url, name } = importOf(variable) ?? {};
  if (url === undefined || isPackageUrl(url) || url.startsWith(LOADED)) return undefined;
  return { module: { url, required: false }, path: name ? [name] : [] };
}

function lookUp(scopes: ScopeChain, name: string): unknown {
  return scopes.find((scope) => name in scope)?.[name];
}
