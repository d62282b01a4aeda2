import type { Configuration } from "../../config/configuration.js";
import { toMillis, type DurationLike } from "../../config/duration.js";
import type { ConfigOption } from "../../config/option.js";
import { TableOptions } from "../../config/options/table.js";
import { changeSettings, sessionTimeZone } from "../statements/settings.js";

/** The options of a `TableEnvironment`. Each applies to the queries that are defined after it is set. */
export class TableConfig {
  /** @internal */
  constructor(private readonly configuration: Configuration) {}

  /** The same as SQL's SET. */
  set(key: string, value: string | number | boolean): this;
  set<T, In>(option: ConfigOption<T, In>, value: NoInfer<NonNullable<T> | In>): this;
  set(key: string | ConfigOption<any, any>, value: any): this {
    if (typeof key !== "string") this.configuration.set(key, value);
    else changeSettings({ kind: "setOption", key, value: String(value) }, this.configuration, this.configuration);
    return this;
  }

  get<T>(option: ConfigOption<T, never>): T {
    return this.configuration.get(option);
  }

  /** The options themselves, not a copy. */
  getConfiguration(): Configuration {
    return this.configuration;
  }

  addConfiguration(configuration: Configuration): void {
    this.configuration.addAll(configuration);
  }

  /** A region such as `Europe/Berlin`, or an offset such as `GMT+05:30`. */
  setLocalTimeZone(zone: string): void {
    this.set(TableOptions.localTimeZone.key, zone);
  }

  getLocalTimeZone(): string {
    return sessionTimeZone(this.configuration.get(TableOptions.localTimeZone));
  }

  /** Sets `table.exec.state.ttl`. */
  setIdleStateRetention(duration: DurationLike): void {
    this.configuration.set(TableOptions.stateTtl, toMillis(duration));
  }
}
