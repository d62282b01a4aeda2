import { booleanType, durationType, listType, option, stringType } from "../option.js";

export const ClusterOptions = {
  nodePath: option({
    key: "node.executable",
    type: stringType,
    default: "node",
    description: "The command or path of Node on the TaskManagers. Not a Flink option.",
  }),
  nodeOptions: option({
    key: "node.options",
    type: listType,
    default: [],
    description:
      "Flags for each Node process on a TaskManager, such as `--max-old-space-size=4096`. Not a Flink option.",
  }),
  nodeModules: option({
    key: "node.modules-dir",
    type: stringType,
    description:
      "A `node_modules` folder on the TaskManagers, for packages that are not bundled, such as native addons. Not a Flink option.",
  }),
  externalPackages: option({
    key: "node.external-packages",
    type: listType,
    default: [],
    description: "Packages to take from `node.modules-dir` instead of bundling them. Not a Flink option.",
  }),
  ssl: option({
    key: "security.ssl.rest.enabled",
    type: booleanType,
    default: false,
    description: "Whether the cluster's REST endpoint speaks HTTPS. `-m https://host` sets it.",
  }),
  caFile: option({
    key: "rest.ca-file",
    type: stringType,
    description: "A PEM file with the certificates to trust for HTTPS, instead of the usual ones. Not a Flink option.",
  }),
  authorization: option({
    key: "rest.authorization",
    type: stringType,
    description:
      "The `Authorization` header of requests to the cluster. `FLINK_REST_CLIENT_HEADERS` can hold it instead. Not a Flink option.",
  }),
  path: option({
    key: "rest.path",
    type: stringType,
    default: "",
    description: "What comes before the paths of the cluster's REST API, when a proxy serves it.",
  }),
  connectionTimeout: option({
    key: "rest.connection-timeout",
    type: durationType,
    default: "15s",
    description: "How long to wait for a connection to the cluster.",
  }),
  retryTimeout: option({
    key: "rest.retry-timeout",
    type: durationType,
    default: "1min",
    description: "How long an attached client keeps trying when its cluster stops answering. Not a Flink option.",
  }),
};
