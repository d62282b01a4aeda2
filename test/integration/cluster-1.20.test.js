import { itRunsJobs } from "./support/cluster-basics.js";
import { useFlink } from "./support/flink.js";

describe("a Flink 1.20 cluster", () => {
  itRunsJobs(useFlink("1.20.3"), ["STREAMING"]);
});
