import type { Configuration } from "../../config/configuration.js";
import type { Transformation } from "../../plan/transformation.js";
import { setName, setParallelism } from "../datastream/operator-settings.js";
import type { Step } from "./step.js";

/** The end of a data set, and the settings of the operator there. */
export class DataSink {
  /** @internal */
  constructor(private readonly step: Step) {}

  name(name: string): this {
    setName(this.step.spec as Transformation, name);
    return this;
  }

  setParallelism(parallelism: number): this {
    setParallelism(this.step.spec as Transformation, parallelism);
    return this;
  }

  /** For an `OutputFormat`'s `configure`. */
  withParameters(parameters: Configuration): this {
    this.step.parameters.addAll(parameters);
    return this;
  }
}
