import { missingFunctionHint } from "#src/table/functions/missing.js";
import { FAILS } from "./suites.js";

export function recordedExpressions({ answers, refused, differences }) {
  return [...answers.map(([text]) => text), ...refused, ...differences.map(({ text }) => text)];
}

/** Files each outcome under answers, refused or differences. Returns the differences that have no reason yet. */
export async function recordOutcomes({ fixture, outcome }, outcomes) {
  const earlier = new Map(fixture.differences.map((each) => [each.text, each]));
  fixture.answers = fixture.answers.filter(([text]) => !outcomes.has(text));
  fixture.refused = fixture.refused.filter((text) => !outcomes.has(text));
  fixture.differences = fixture.differences.filter(({ text }) => !outcomes.has(text));
  for (const [text, { type, value, error }] of outcomes) {
    const [flink, ours] = [error === undefined ? `${type}: ${value}` : FAILS, await outcome(text)];
    const known = earlier.get(text);
    const why = known?.flink === flink && known.ours === ours ? known.why : "";
    if (flink !== ours) fixture.differences.push({ text, flink, ours, why });
    else if (flink === FAILS) fixture.refused.push(text);
    else fixture.answers.push([text, type, value]);
  }
  return fixture.differences.filter(({ why }) => !why);
}

/** SHOW FUNCTIONS lists these too: the Table API's names for operators, the planner's own, and those that need a stream. */
const NOT_CALLED_IN_A_SUITE =
  /AGG_|^(ASSIGNMENT|DEFAULT|IS_JSON|(CURRENT|SOURCE)_WATERMARK|over|rowtime|start|asc|desc|at|get|flatten|divide|equals|notEquals|(less|greater)Than\w*|minus\w*|plus|times|rangeTo|reinterpretCast|streamRecordTimestamp|with\w*Columns|ifThenElse|(upper|lower)Case|notBetween|temporalOverlaps)$/;

/** Flink's functions that no expression has, and that are not refused by name here. */
export function untriedFunctions(suites, functions) {
  const bare = (text) => text.toUpperCase().replace(/[_ ]/g, "");
  const written = suites.flatMap(({ fixture }) => recordedExpressions(fixture)).join("\n");
  const words = [...written.matchAll(/\w+/g), ...written.matchAll(/IS (NOT )?\w+/g)].map(([word]) => word);
  const known = new Set(words.map(bare));
  return functions.filter(
    (name) => !known.has(bare(name)) && !NOT_CALLED_IN_A_SUITE.test(name) && !missingFunctionHint(name),
  );
}

/** One entry a line. */
export function fixtureText(fixture) {
  const valueText = (value) =>
    Array.isArray(value) && value.length > 0
      ? `[\n${value.map((item) => JSON.stringify(item)).join(",\n")}\n]`
      : JSON.stringify(value);
  return `{\n${Object.entries(fixture)
    .map(([key, value]) => `"${key}": ${valueText(value)}`)
    .join(",\n")}\n}\n`;
}
