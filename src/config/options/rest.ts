import { integerType, option, stringType } from "../option.js";

export const RestOptions = {
  address: option({
    key: "rest.address",
    oldKeys: ["jobmanager.rpc.address"],
    type: stringType,
    description: "The host of the Flink cluster, for the target `remote`. `-m` sets it.",
  }),
  port: option({
    key: "rest.port",
    type: integerType({ min: 0, max: 65535 }),
    default: 8081,
    description: "The port of the cluster, or of a local job's dashboard. There, 0 picks a free one.",
  }),
  bindAddress: option({
    key: "rest.bind-address",
    type: stringType,
    default: "127.0.0.1",
    description: "The address on which the dashboard listens. Any but loopback requires a token.",
  }),
  token: option({
    key: "rest.token",
    type: stringType,
    description:
      "The token that requests to the dashboard must carry. Off loopback, a random one is made when unset. Not a Flink option.",
  }),
};
