// Classes, functions and symbols cannot be written. They travel as a name by which another thread, or a later run, finds
// its own: `Name@source.members`, where the last two are hashes. A class is recognised by either hash, since a bundler
// rewrites the source, and a plug-in adds members.

export type Code = Function | symbol;

export interface CodeName {
  readonly name: string;
  readonly source: string | undefined;
  readonly members: string | undefined;
  /** Which of the program's own values of this name is meant, if it is one of those. */
  readonly twin: number | undefined;
}

export function isCode(value: unknown): value is Code {
  return typeof value === "function" || typeof value === "symbol";
}

export function plainName(code: Code): string {
  const name = typeof code === "symbol" ? code.description : Object.getOwnPropertyDescriptor(code, "name")?.value;
  return typeof name === "string" ? name : "";
}

/** Without what a bundler adds to keep names apart. */
export function stemOf(name: string): string {
  return name.replace(/^_+|\$?\d+$/g, "");
}

export function codeName(code: Code): string {
  return `${plainName(code)}@${sourceHash(code)}.${membersHash(code) ?? outlineHash(code)}`;
}

export function parseCodeName(text: string): CodeName {
  const [, name, source, members, twin] = /^(.*?)(?:@([0-9a-z]+)(?:\.([0-9a-z]+))?(?:~\d+|#(\d+))?)?$/s.exec(text)!;
  return { name, source, members, twin: twin === undefined ? undefined : Number(twin) };
}

export function answersTo(code: Code, { name, source, members }: CodeName): boolean {
  if (stemOf(plainName(code)) !== stemOf(name)) return false;
  if (source === undefined) return typeof code === "function" && plainName(code) === name;
  return sourceHash(code) === source || (members !== undefined && membersHash(code) === members);
}

/** Text that is put into a function to watch it or to speed it up, and so must not change its name. */
export function unnamedText(text: string): string {
  return `/*<flink*/${text}/*flink>*/`;
}

/** The text of an arrow function may end before the comment that closes an addition. */
function writtenSource(code: Function): string {
  return Function.prototype.toString.call(code).replace(/\/\*<flink\*\/.*?(?:\/\*flink>\*\/|$)/gs, "");
}

function sourceHash(code: Code): string {
  return typeof code === "symbol" ? "symbol" : hash(writtenSource(code));
}

function membersHash(code: Code): string | undefined {
  const members = typeof code === "symbol" ? [] : Object.getOwnPropertyNames(code.prototype ?? {});
  return members.length > 1 ? hash(members.sort().join()) : undefined;
}

/** In place of members, which a function lacks: the properties that its source reads. It only settles ties. */
function outlineHash(code: Code): string {
  const source = typeof code === "symbol" ? "" : writtenSource(code);
  const properties = source.replace(/\/\/.*|\/\*[^]*?\*\//g, "").match(/(?<!\.)\.[a-z_$][\w$]*/gi);
  return hash([...new Set(properties)].sort().join());
}

function hash(text: string): string {
  let result = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) result = Math.imul(result ^ text.charCodeAt(index), 0x01000193);
  return (result >>> 0).toString(36);
}
