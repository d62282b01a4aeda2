/** Families of Flink's keys that are accepted without a closer look. */
export const FLINK_KEY_PREFIXES = words(`
  akka. blob. classloader. cleanup-strategy. client. cluster. dstl. env. execution.async-state. execution.batch.
  execution.checkpointing.file-merging. external-resource fs. heartbeat. high-availability historyserver. jobmanager.
  jobstore. kubernetes. metrics. pekko. pipeline.global-job-parameters. python. queryable-state. resourcemanager.
  rest.flamegraph. rest.profiling. s3. security. slotmanager. slow-task-detector. sql-client. sql-gateway.
  state.backend.changelog. state.backend.forst. state.backend.latency-track. state.backend.rocksdb. state.changelog.
  state.latency-track. state.size-track. table.optimizer. task. taskmanager.network. web. yarn.
`);

/** The other keys of Flink 1.20 and 2.3 in the namespaces where we have options too. */
export const FLINK_KEYS = new Set(
  words(`
  execution.allow-client-job-configurations execution.attached execution.batch-shuffle-mode
  execution.batch-state-backend.enabled execution.buffer-timeout execution.buffer-timeout.enabled
  execution.buffer-timeout.interval execution.checkpointing.aligned-checkpoint-timeout
  execution.checkpointing.alignment-timeout execution.checkpointing.approximate-local-recovery
  execution.checkpointing.checkpoints-after-tasks-finish
  execution.checkpointing.checkpoints-after-tasks-finish.enabled execution.checkpointing.cleaner.parallel-mode
  execution.checkpointing.create-subdir execution.checkpointing.data-inline-threshold execution.checkpointing.dir
  execution.checkpointing.during-recovery.enabled execution.checkpointing.externalized-checkpoint-retention
  execution.checkpointing.force execution.checkpointing.incremental execution.checkpointing.interval
  execution.checkpointing.interval-during-backlog execution.checkpointing.local-backup.dirs
  execution.checkpointing.local-backup.enabled execution.checkpointing.max-concurrent-checkpoints
  execution.checkpointing.min-pause execution.checkpointing.mode execution.checkpointing.num-retained
  execution.checkpointing.recover-without-channel-state.checkpoint-id execution.checkpointing.savepoint-dir
  execution.checkpointing.snapshot-compression execution.checkpointing.storage execution.checkpointing.timeout
  execution.checkpointing.tolerable-failed-checkpoints execution.checkpointing.unaligned
  execution.checkpointing.unaligned.enabled execution.checkpointing.unaligned.forced
  execution.checkpointing.unaligned.interruptible-timers.enabled
  execution.checkpointing.unaligned.max-subtasks-per-channel-state-file
  execution.checkpointing.unaligned.recover-output-on-downstream.enabled execution.checkpointing.write-buffer-size
  execution.job-listeners execution.job-status-changed-listeners execution.program-config.enabled
  execution.program-config.wildcards execution.runtime-mode execution.savepoint-restore-mode
  execution.savepoint.ignore-unclaimed-state execution.savepoint.path execution.shutdown-on-application-finish
  execution.shutdown-on-attached-exit execution.sort-keyed-partition.memory execution.sort-partition.memory
  execution.sorted-inputs.enabled execution.sorted-inputs.memory execution.state-recovery.approximate-local-recovery
  execution.state-recovery.claim-mode execution.state-recovery.from-local
  execution.state-recovery.ignore-unclaimed-state execution.state-recovery.path
  execution.state-recovery.without-channel-state.checkpoint-id execution.submit-failed-job-on-application-error
  execution.target execution.terminate-application-on-any-job-terminated-exceptionally io.tmp.dirs
  local.number-resourcemanager local.number-taskmanager parallelism.default pipeline.auto-generate-uids
  pipeline.auto-type-registration pipeline.auto-watermark-interval pipeline.cached-files pipeline.classpaths
  pipeline.closure-cleaner-level pipeline.default-kryo-serializers pipeline.force-avro pipeline.force-kryo
  pipeline.force-kryo-avro pipeline.generic-types pipeline.global-job-parameters pipeline.jars
  pipeline.jobvertex-parallelism-overrides pipeline.max-parallelism pipeline.name pipeline.object-reuse
  pipeline.operator-chaining pipeline.operator-chaining.chain-operators-with-different-max-parallelism
  pipeline.operator-chaining.enabled pipeline.registered-kryo-types pipeline.registered-pojo-types
  pipeline.serialization-config pipeline.sources.pause-until-first-checkpoint pipeline.time-characteristic
  pipeline.vertex-description-mode pipeline.vertex-name-include-index-prefix
  pipeline.watermark-alignment.allow-unaligned-source-splits pipeline.watermark-alignment.buffer-size rest.address
  rest.async.store-duration rest.await-leader-timeout rest.bind-address rest.bind-port
  rest.cache.checkpoint-statistics.size rest.cache.checkpoint-statistics.timeout rest.cache.execution-graph.timeout
  rest.client.max-content-length rest.connection-timeout rest.idleness-timeout rest.path rest.port rest.retry.delay
  rest.retry.max-attempts rest.server.max-content-length rest.server.numThreads rest.server.thread-priority
  rest.url-prefix restart-strategy restart-strategy.exponential-delay.attempts-before-reset-backoff
  restart-strategy.exponential-delay.backoff-multiplier restart-strategy.exponential-delay.initial-backoff
  restart-strategy.exponential-delay.jitter-factor restart-strategy.exponential-delay.max-backoff
  restart-strategy.exponential-delay.reset-backoff-threshold restart-strategy.failure-rate.delay
  restart-strategy.failure-rate.failure-rate-interval restart-strategy.failure-rate.max-failures-per-interval
  restart-strategy.fixed-delay.attempts restart-strategy.fixed-delay.delay restart-strategy.type
  source.reader.close.timeout source.reader.element.queue.capacity state.backend state.backend.async
  state.backend.fs.checkpointdir state.backend.fs.memory-threshold state.backend.fs.write-buffer-size
  state.backend.incremental state.backend.local-recovery state.backend.type state.checkpoint-storage
  state.checkpoint.cleaner.parallel-mode state.checkpoints.create-subdir state.checkpoints.dir
  state.checkpoints.num-retained state.savepoints.dir state.storage.fs.memory-threshold
  state.storage.fs.write-buffer-size table table.builtin-catalog-name table.builtin-database-name
  table.catalog-modification.listeners table.catalog-store.kind table.column-expansion-strategy
  table.display.max-column-width table.dml-sync table.dynamic-table-options.enabled
  table.exec.async-lookup.buffer-capacity table.exec.async-lookup.key-ordered-enabled
  table.exec.async-lookup.output-mode table.exec.async-lookup.timeout
  table.exec.async-ml-predict.max-concurrent-operations table.exec.async-ml-predict.output-mode
  table.exec.async-ml-predict.timeout table.exec.async-scalar.buffer-capacity table.exec.async-scalar.max-attempts
  table.exec.async-scalar.max-concurrent-operations table.exec.async-scalar.retry-delay
  table.exec.async-scalar.retry-strategy table.exec.async-scalar.timeout table.exec.async-state.enabled
  table.exec.async-table.max-concurrent-operations table.exec.async-table.max-retries
  table.exec.async-table.retry-delay table.exec.async-table.retry-strategy table.exec.async-table.timeout
  table.exec.async-vector-search.max-concurrent-operations table.exec.async-vector-search.output-mode
  table.exec.async-vector-search.timeout table.exec.deduplicate.insert-and-updateafter-sensitive.enabled
  table.exec.deduplicate.insert-update-after-sensitive-enabled
  table.exec.deduplicate.mini-batch.compact-changes-enabled table.exec.deduplicate.mini-batch.compact-changes.enabled
  table.exec.delta-join.cache-enabled table.exec.delta-join.left.cache-size table.exec.delta-join.right.cache-size
  table.exec.disabled-operators table.exec.interval-join.min-cleanup-interval table.exec.legacy-cast-behaviour
  table.exec.legacy-transformation-uids table.exec.local-hash-agg.adaptive.distinct-value-rate-threshold
  table.exec.local-hash-agg.adaptive.enabled table.exec.local-hash-agg.adaptive.sampling-threshold
  table.exec.mini-batch.allow-latency table.exec.mini-batch.enabled table.exec.mini-batch.size
  table.exec.operator-fusion-codegen.enabled table.exec.rank.topn-cache-size table.exec.resource.default-parallelism
  table.exec.resource.external-buffer-memory table.exec.resource.hash-agg.memory table.exec.resource.hash-join.memory
  table.exec.resource.sort.memory table.exec.shuffle-mode table.exec.simplify-operator-name-enabled
  table.exec.sink.keyed-shuffle table.exec.sink.nested-constraint-enforcer table.exec.sink.not-null-enforcer
  table.exec.sink.require-on-conflict table.exec.sink.rowtime-inserter table.exec.sink.type-length-enforcer
  table.exec.sink.upsert-materialize table.exec.sink.upsert-materialize-strategy.adaptive.threshold.high
  table.exec.sink.upsert-materialize-strategy.adaptive.threshold.low table.exec.sink.upsert-materialize-strategy.type
  table.exec.sort.async-merge-enabled table.exec.sort.default-limit table.exec.sort.max-num-file-handles
  table.exec.source.cdc-events-duplicate table.exec.source.idle-timeout table.exec.spill-compression.block-size
  table.exec.spill-compression.enabled table.exec.state.ttl table.exec.topn-cache-size table.exec.uid.format
  table.exec.uid.generation table.exec.unbounded-over.version table.exec.window-agg.buffer-size-limit
  table.generated-code.max-length table.generated-code.max-members table.legacy-nested-row-nullability
  table.local-time-zone table.plan.compile.catalog-objects table.plan.force-recompile
  table.plan.restore.catalog-objects table.resources.download-dir table.rtas-ctas.atomicity-enabled
  table.secret-store.kind table.sql-dialect taskmanager.bind-host taskmanager.collect-sink.port taskmanager.cpu.cores
  taskmanager.data.bind-port taskmanager.data.port taskmanager.data.ssl.enabled taskmanager.debug.memory.log
  taskmanager.debug.memory.log-interval taskmanager.debug.memory.logIntervalMs taskmanager.debug.memory.startLogThread
  taskmanager.exit-on-fatal-akka-error taskmanager.heap.mb taskmanager.heap.size taskmanager.host
  taskmanager.initial-registration-pause taskmanager.jvm-exit-on-oom taskmanager.load-balance.mode
  taskmanager.log.path taskmanager.max-registration-pause taskmanager.maxRegistrationDuration
  taskmanager.memory.flink.size taskmanager.memory.framework.heap.size
  taskmanager.memory.framework.off-heap.batch-shuffle.size taskmanager.memory.framework.off-heap.size
  taskmanager.memory.jvm-metaspace.size taskmanager.memory.jvm-overhead.fraction taskmanager.memory.jvm-overhead.max
  taskmanager.memory.jvm-overhead.min taskmanager.memory.managed.consumer-weights taskmanager.memory.managed.fraction
  taskmanager.memory.managed.size taskmanager.memory.min-segment-size taskmanager.memory.network.fraction
  taskmanager.memory.network.max taskmanager.memory.network.min taskmanager.memory.process.size
  taskmanager.memory.segment-size taskmanager.memory.size taskmanager.memory.starting-segment-size
  taskmanager.memory.task.heap.size taskmanager.memory.task.off-heap.size taskmanager.net.client.connectTimeoutSec
  taskmanager.net.client.numThreads taskmanager.net.num-arenas taskmanager.net.request-backoff.initial
  taskmanager.net.request-backoff.max taskmanager.net.sendReceiveBufferSize taskmanager.net.server.backlog
  taskmanager.net.server.numThreads taskmanager.net.transport taskmanager.numberOfTaskSlots
  taskmanager.refused-registration-pause taskmanager.registration.initial-backoff taskmanager.registration.max-backoff
  taskmanager.registration.refused-backoff taskmanager.registration.timeout taskmanager.resource-id
  taskmanager.rpc.bind-port taskmanager.rpc.port taskmanager.runtime.fs-timeout taskmanager.runtime.fs_timeout
  taskmanager.runtime.hashjoin-bloom-filters taskmanager.runtime.large-record-handler taskmanager.runtime.max-fan
  taskmanager.runtime.sort-spilling-threshold taskmanager.slot.timeout taskmanager.state.local.root-dirs
  taskmanager.system-out.log.cache-upper-size taskmanager.system-out.log.thread-name.enabled
  taskmanager.system-out.mode taskmanager.tmp.dirs
`),
);

function words(text: string): string[] {
  return text.trim().split(/\s+/);
}
