import { FlinkError } from "../errors/flink-error.js";
import type { TypeInformation } from "../types/type-information.js";

/** Names a side output and the type of its records. Tags with the same name are the same output. */
export class OutputTag<T> {
  /** Never set: it makes `T` part of the tag's type. */
  declare readonly recordType?: T;

  constructor(
    readonly id: string,
    readonly type?: TypeInformation<T>,
  ) {
    if (typeof id !== "string" || id === "")
      throw new FlinkError("An OutputTag needs a name.", { hint: 'Write new OutputTag<string>("late").' });
  }

  getId(): string {
    return this.id;
  }

  toString(): string {
    return `OutputTag(${this.id})`;
  }
}
