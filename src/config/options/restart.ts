import { durationType, enumType, integerType, numberType, option } from "../option.js";

export const RestartOptions = {
  type: option({
    key: "restart-strategy.type",
    oldKeys: ["restart-strategy"],
    type: enumType(["disable", "fixed-delay", "failure-rate", "exponential-delay"], {
      none: "disable",
      off: "disable",
      fixeddelay: "fixed-delay",
      failurerate: "failure-rate",
      exponentialdelay: "exponential-delay",
    }),
    description: "What follows a failure. When unset: `exponential-delay` with checkpointing, else `disable`.",
  }),
  fixedDelayAttempts: option({
    key: "restart-strategy.fixed-delay.attempts",
    type: integerType({ min: 0 }),
    default: 1,
    description: "How many restarts are made before the job fails.",
  }),
  fixedDelayDelay: option({
    key: "restart-strategy.fixed-delay.delay",
    type: durationType,
    default: "1s",
    description: "The wait before each restart.",
  }),
  failureRateMax: option({
    key: "restart-strategy.failure-rate.max-failures-per-interval",
    type: integerType({ min: 1 }),
    default: 1,
    description: "How many failures one interval may hold before the job fails.",
  }),
  failureRateInterval: option({
    key: "restart-strategy.failure-rate.failure-rate-interval",
    type: durationType,
    default: "1min",
    description: "The interval in which failures are counted.",
  }),
  failureRateDelay: option({
    key: "restart-strategy.failure-rate.delay",
    type: durationType,
    default: "1s",
    description: "The wait before each restart.",
  }),
  initialBackoff: option({
    key: "restart-strategy.exponential-delay.initial-backoff",
    type: durationType,
    default: "1s",
    description: "The wait before the first restart.",
  }),
  maxBackoff: option({
    key: "restart-strategy.exponential-delay.max-backoff",
    type: durationType,
    default: "1min",
    description: "The longest wait.",
  }),
  backoffMultiplier: option({
    key: "restart-strategy.exponential-delay.backoff-multiplier",
    type: numberType({ min: 1 }),
    default: 1.5,
    description: "The factor by which the wait grows with each failure.",
  }),
  resetBackoffThreshold: option({
    key: "restart-strategy.exponential-delay.reset-backoff-threshold",
    type: durationType,
    default: "1h",
    description: "After so long without a failure, the wait and the count of attempts start over.",
  }),
  jitterFactor: option({
    key: "restart-strategy.exponential-delay.jitter-factor",
    type: numberType({ min: 0, max: 1 }),
    default: 0.1,
    description: "The share of the wait that is added or taken off at random.",
  }),
  attemptsBeforeReset: option({
    key: "restart-strategy.exponential-delay.attempts-before-reset-backoff",
    type: integerType({ min: 0 }),
    default: 2147483647,
    description: "How many restarts in a row are made before the job fails.",
  }),
};
