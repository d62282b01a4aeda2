// Where the records of a data set end: in a sink, or in the program that prints them.

import { Configuration } from "../../config/configuration.js";
import { type OutputFormat, OutputFormatOperator, OutputFormatSink } from "../../connectors/dataset/output-format.js";
import { recordsOf } from "../../connectors/dataset/stored-source.js";
import { PrintOperator } from "../../operators/io/print-operator.js";
import { defineOperator } from "../../operators/operator.js";
import type { TransformationSpec } from "../../plan/transformation.js";
import { formatValue } from "../../values/codec/format.js";
import { currentLauncher } from "../execution/launcher.js";
import { DataSink } from "./data-sink.js";
import type { ExecutionEnvironment } from "./environment.js";
import { createStep, type Step } from "./step.js";
import type { Groups } from "./steps.js";

export function addSink(
  env: ExecutionEnvironment,
  from: readonly Step[],
  spec: TransformationSpec,
  more?: Partial<Step>,
): DataSink {
  const step = createStep({ ...spec, role: "sink" }, [{ from }], more);
  env.sinks.push(step);
  return new DataSink(step);
}

export function addOutputFormat(
  env: ExecutionEnvironment,
  from: readonly Step[],
  outputFormat: OutputFormat<any>,
): DataSink {
  const parameters = new Configuration();
  const operator = defineOperator(OutputFormatOperator, {
    sink: new OutputFormatSink(outputFormat, parameters),
    type: undefined,
  });
  return addSink(env, from, { name: "Sink: Output", operator, retains: true }, { parameters, outputFormat });
}

/** With an identifier, adds a sink. Without, runs the job and prints in the program. */
export function printTo(
  stream: "stdout" | "stderr",
  env: ExecutionEnvironment,
  { from, type }: Groups,
  identifier: string | undefined,
): Promise<void> | DataSink {
  if (identifier !== undefined) {
    const operator = defineOperator(PrintOperator, { stream, identifier, type });
    return addSink(env, from, { name: "Sink: Print", operator });
  }
  const printed = env.request({ from, target: "client" }, async ({ partitions }) => {
    const output = currentLauncher()?.output;
    for (const chunk of partitions.flat()) {
      const lines = recordsOf(chunk)
        .map((record) => `${formatValue(record, type)}\n`)
        .join("");
      await (output ? output.print(stream, lines) : process[stream].write(lines));
    }
  });
  return printed.then(() => {});
}
