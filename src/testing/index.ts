export { type HarnessOptions, type HarnessSnapshot, TestHarness, type TwoInputTestHarness } from "./harness.js";
export type { StreamRecord } from "./taps.js";
