/** Jobs run without a type check, so these slips surface as JavaScript's own TypeError. */
const MISTAKES: readonly [message: RegExp, hint: string][] = [
  [
    /\b(executeSql|executeInsert|execute)\(\.\.\.\)\.(print|collect|await)\b.* is not a function/,
    "That call returns a promise. Await it first, as in `await (await tableEnv.executeSql(sql)).print()`.",
  ],
  [
    /\.(sum|min|max|minBy|maxBy|reduce|window|timeWindow|countWindow) is not a function/,
    "On a stream, this needs a key: call keyBy(...) first. Windows without a key are windowAll and countWindowAll.",
  ],
];

export function hintForMistake(error: unknown): string | undefined {
  return error instanceof TypeError ? MISTAKES.find(([message]) => message.test(error.message))?.[1] : undefined;
}
