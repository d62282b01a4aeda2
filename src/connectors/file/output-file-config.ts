import { FlinkError } from "../../errors/flink-error.js";

/** Names a `FileSink`'s files: `PREFIX-ID-NUMBER` and then the suffix. */
export class OutputFileConfig {
  static builder(): OutputFileConfigBuilder {
    return new OutputFileConfigBuilder();
  }

  constructor(
    readonly partPrefix = "part",
    readonly partSuffix = "",
  ) {
    if (/[/\\]/.test(partPrefix + partSuffix)) {
      throw new FlinkError("The prefix and suffix of part files cannot hold a slash", {
        hint: "Folders come from a bucket assigner.",
      });
    }
  }
}

export class OutputFileConfigBuilder {
  private prefix: string | undefined;
  private suffix: string | undefined;

  withPartPrefix(prefix: string): this {
    this.prefix = prefix;
    return this;
  }

  withPartSuffix(suffix: string): this {
    this.suffix = suffix;
    return this;
  }

  build(): OutputFileConfig {
    return new OutputFileConfig(this.prefix, this.suffix);
  }
}
