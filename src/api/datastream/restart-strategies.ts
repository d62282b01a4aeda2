import { Configuration } from "../../config/configuration.js";
import { type DurationLike, toMillis } from "../../config/duration.js";
import { RestartOptions } from "../../config/options/restart.js";

/** Makes the `restart-strategy.*` options for `env.setRestartStrategy`. */
export const RestartStrategies = {
  noRestart(): Configuration {
    return new Configuration().set(RestartOptions.type, "disable");
  },

  fixedDelayRestart(attempts: number, delay: DurationLike): Configuration {
    return new Configuration()
      .set(RestartOptions.type, "fixed-delay")
      .set(RestartOptions.fixedDelayAttempts, attempts)
      .set(RestartOptions.fixedDelayDelay, toMillis(delay));
  },

  failureRateRestart(maxFailures: number, interval: DurationLike, delay: DurationLike): Configuration {
    return new Configuration()
      .set(RestartOptions.type, "failure-rate")
      .set(RestartOptions.failureRateMax, maxFailures)
      .set(RestartOptions.failureRateInterval, toMillis(interval))
      .set(RestartOptions.failureRateDelay, toMillis(delay));
  },

  exponentialDelayRestart(
    initialBackoff: DurationLike,
    maxBackoff: DurationLike,
    backoffMultiplier: number,
    resetBackoffThreshold: DurationLike,
    jitterFactor: number,
  ): Configuration {
    return new Configuration()
      .set(RestartOptions.type, "exponential-delay")
      .set(RestartOptions.initialBackoff, toMillis(initialBackoff))
      .set(RestartOptions.maxBackoff, toMillis(maxBackoff))
      .set(RestartOptions.backoffMultiplier, backoffMultiplier)
      .set(RestartOptions.resetBackoffThreshold, toMillis(resetBackoffThreshold))
      .set(RestartOptions.jitterFactor, jitterFactor);
  },
};
