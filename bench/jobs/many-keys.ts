// Visits each of KEYS keys twice, with a value or a map entry each. Arguments: value|map KEYS.
import { MapStateDescriptor, RichMapFunction, StreamExecutionEnvironment, ValueStateDescriptor } from "flink-ts";
import { printChecksum } from "./checksum.ts";

const [kind, keys] = [process.argv[2], Number(process.argv[3])];
const visits = new ValueStateDescriptor<number>("visits");
const visitsByKey = new MapStateDescriptor<number, number>("visits");

class Visit extends RichMapFunction<number, number> {
  map(key: number) {
    if (kind === "map") {
      const state = this.getRuntimeContext().getMapState(visitsByKey);
      state.put(key, (state.get(key) ?? 0) + 1);
      return state.get(key)!;
    }
    const state = this.getRuntimeContext().getState(visits);
    state.update((state.value() ?? 0) + 1);
    return state.value()!;
  }
}

const env = StreamExecutionEnvironment.getExecutionEnvironment();
await printChecksum(
  env
    .fromSequence(0, 2 * keys - 1)
    .map((n) => n % keys)
    .keyBy((key) => (kind === "map" ? 0 : key))
    .map(new Visit()),
);
