const ARROW = /^(?:[\w$]+|\([\w$\s,:{}[\]]*\))\s*=>([^]*)$/;
const STRING = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/g;
const COMPARISON = /[=!]==?|(?<![<>])[<>]=/g;
/** Assignments, blocks, templates, comments and patterns; calls; and the operators that run code or change things. */
const DOUBTFUL = /[={}`/\\]|[\w$)\]."]\s*\(|\+\+|--|\b(?:delete|new|await|instanceof)\b|[^\s -~]/;

/**
 * Whether the text of a function shows that it neither changes nor keeps its arguments. That holds for an arrow
 * function with one expression that calls nothing, such as `(click) => click.kind === "view"`.
 */
export function onlyReads(fn: unknown): boolean {
  const body = typeof fn === "function" ? ARROW.exec(Function.prototype.toString.call(fn))?.[1] : undefined;
  return body !== undefined && !DOUBTFUL.test(body.replace(STRING, '""').replace(COMPARISON, "<"));
}
