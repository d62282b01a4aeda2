export const ClusterOptions = {};
