import { byName } from "../signature.js";
import type { AggregateFunction } from "./aggregate-function.js";
import { COUNTED } from "./counted.js";
import { LISTED } from "./listed.js";
import { SUMS } from "./sums.js";

export const AGGREGATE_FUNCTIONS: readonly AggregateFunction[] = [...SUMS, ...COUNTED, ...LISTED];

const BY_NAME = byName(AGGREGATE_FUNCTIONS);

export const aggregateNamed = (name: string): AggregateFunction | undefined => BY_NAME.get(name)?.[0];
