import { randomBytes } from "node:crypto";
import { mkdir } from "node:fs/promises";
import type { Configuration } from "../../config/configuration.js";
import { CheckpointingOptions } from "../../config/options/checkpointing.js";
import { isOutage, type RetryContext } from "../../connectors/outage.js";
import type { OutageEvent } from "../../contracts/metrics/connector-metrics.js";
import { isS3 } from "../../connectors/file/paths.js";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import type { Plan } from "../../plan/plan.js";
import { jobFolders, removeCheckpoint, tidyJobFolder } from "./folders.js";
import {
  type Candidate,
  checkpointRoot,
  checkStartOptions,
  chooseStart,
  findCandidates,
  isHighlyAvailable,
  resumesLatest,
  rewindWarning,
} from "./job-start.js";
import { inherit, siblingsOf, versionOf } from "./latest.js";
import {
  encodeMetadata,
  MARKER_FILE,
  type Metadata,
  METADATA_FILE,
  sharedFilesOf,
  type StoredCheckpoint,
} from "./metadata.js";
import type { Ownership } from "./ownership.js";
import { SectionReader } from "./reading.js";
import { checkRestorable } from "./restore.js";
import { SharedFiles } from "./shared-files.js";
import { type CheckpointStorage, parentOf, resolveLocation, storageFor, within } from "./storage.js";
import type { SavedTask, SnapshotTarget } from "./task-files.js";

/** A checkpoint or savepoint that is being written. */
export interface Draft extends SnapshotTarget {
  readonly id: number;
  readonly kind: Metadata["kind"];
  readonly storage: CheckpointStorage;
  /** The checkpoint that it may add increments to. */
  readonly base: number | undefined;
}

const SHORTEST_LEASE_MS = 100;

export type JobEnding = "FINISHED" | "FAILED" | "CANCELED" | "SUSPENDED";

/** The checkpoints of one job: where they go, which is the latest, and when old ones are removed. */
export class CheckpointStore {
  /** What the next attempt starts from. */
  latest: StoredCheckpoint | undefined;
  private lastId = 0;
  /** The complete checkpoints that are this job's to remove, oldest first. */
  private owned: { path: string; sharedFiles: readonly string[] }[] = [];
  /** Unset while checkpoints are temporary. */
  private ownership: Ownership | undefined;
  /** The storage went away while this one was committed, so it may exist or not. A later owner may resume from it. */
  private doubtful: StoredCheckpoint | undefined;
  /** The last request to the storage has failed. Tidying up is not worth another wait. */
  private isAway = false;
  private readonly patience = new AbortController();
  private readonly retrying: RetryContext;
  private readonly root: string | undefined;
  /** Holds its checkpoints and their shared files. */
  private readonly folder: string;
  private storage!: CheckpointStorage;
  private shared!: SharedFiles;

  private constructor(
    private readonly plan: Plan,
    private readonly configuration: Configuration,
    private readonly version: string,
    tempFolder: string,
    private readonly warn: (message: string) => void,
  ) {
    this.root = checkpointRoot(configuration, plan.settings.checkpointing);
    this.folder = this.root === undefined ? within(tempFolder, "checkpoints") : within(this.root, plan.settings.jobId);
    const onOutage = ({ state }: OutageEvent) => void (this.isAway = state === "waiting");
    this.retrying = { attempt: 0, signal: this.patience.signal, warn, onOutage };
  }

  /** A standby waits here. `code` stands for the job's functions, and tells one version of it from the next. */
  static async open(
    { plan, configuration }: { plan: Plan; configuration: Configuration },
    code: string,
    tempFolder: string,
    warn: (message: string) => void,
  ): Promise<CheckpointStore> {
    const store = new CheckpointStore(plan, configuration, versionOf(plan, code), tempFolder, warn);
    try {
      checkStartOptions(configuration, store.root);
      await store.findStart(await store.takeFolder());
      return store;
    } catch (error) {
      store.stopWaiting();
      await store.ownership?.release().catch(() => {});
      if (error instanceof FlinkError) throw error;
      throw new FlinkError(`The checkpoint folder cannot be used: ${messageOf(error)}`, { cause: error });
    }
  }

  /** Calls back if another job takes the folder over. */
  whenFenced(action: (error: FlinkError) => void): void {
    void this.ownership?.lost.then(action);
  }

  /** The error to end with, if another job has taken the folder over. */
  async fencing(): Promise<FlinkError | undefined> {
    if (!this.isAway) await this.ownership?.confirm().catch(() => {});
    return this.ownership?.isLost ? this.ownership.lost : undefined;
  }

  /** Settles `latest`. Rejects if the folder is another job's: restoring a sink would remove that job's pending output. */
  async prepareRestart(): Promise<void> {
    await this.ownership?.confirm();
    if (!this.doubtful) return;
    await this.commit(this.doubtful);
    [this.latest, this.doubtful] = [this.doubtful, undefined];
  }

  /** From now on, a request to a storage that is away is not repeated. */
  stopWaiting(): void {
    this.patience.abort();
  }

  async beginCheckpoint(full = false): Promise<Draft> {
    const id = ++this.lastId;
    const draft = await this.begin(id, "checkpoint", within(this.folder, `chk-${id}`));
    return full ? { ...draft, base: undefined } : draft;
  }

  async beginSavepoint(directory = this.configuration.get(CheckpointingOptions.savepointDirectory)): Promise<Draft> {
    if (directory === undefined) {
      throw new FlinkError("No savepoint directory was given.", {
        hint: "Name one in the command, or start the job with execution.checkpointing.savepoint-dir.",
      });
    }
    const name = `savepoint-${this.plan.settings.jobId.slice(0, 6)}-${randomBytes(6).toString("hex")}`;
    return this.begin(++this.lastId, "savepoint", within(resolveLocation(directory), name));
  }

  /** The tasks' files must be durable already. The checkpoint exists once its metadata does. */
  async complete({ id, kind, directory, storage }: Draft, tasks: readonly SavedTask[]): Promise<StoredCheckpoint> {
    const { nodes, settings } = this.plan;
    const operators = nodes.map(({ operatorId: id, name, identity, maxParallelism }) => ({
      id,
      name,
      identity,
      maxParallelism,
    }));
    const keyed = tasks.flatMap((task) => task.keyed);
    const sections = [...this.shared.sectionsWith(keyed), ...tasks.flatMap((task) => task.sections)];
    const createdAt = new Date().toISOString();
    const { version } = this;
    const stored = { id, kind, jobName: settings.jobName, createdAt, version, operators, sections, path: directory };
    if (kind === "savepoint") return writeMetadata(storage, stored).then(() => stored);

    const owned = { path: directory, sharedFiles: sharedFilesOf(sections) };
    // A folder that was begun after a takeover has not been seen by the new owner, so it must stay unfinished.
    await this.ownership?.confirm();
    try {
      await this.commit(stored);
    } catch (error) {
      if (isOutage(error)) [this.doubtful, this.owned] = [stored, [...this.owned, owned]];
      throw error;
    }
    [this.latest, this.doubtful] = [stored, undefined];
    this.isAway = false;
    this.owned.push(owned);
    this.shared.accept(keyed);
    await this.keepNewest(this.configuration.get(CheckpointingOptions.numRetained)).catch((error) => {
      this.warn(`An old checkpoint could not be removed: ${messageOf(error)}`);
    });
    return stored;
  }

  /** Its shared files go after the next checkpoint. What a task still writes goes when the job ends or next starts. */
  async discard({ directory, storage }: Draft): Promise<void> {
    if (this.ownership?.isLost || this.doubtful?.path === directory || (this.isAway && isS3(directory))) return;
    await removeCheckpoint(storage, directory).catch(() => {});
  }

  /** Makes a savepoint the point of recovery. It stays the user's, so the checkpoint folder gets a copy. */
  async adopt(savepoint: StoredCheckpoint): Promise<void> {
    this.latest = savepoint;
    if (!this.ownership) return;
    const { id, path, sections } = savepoint;
    const draft = await this.begin(id, "checkpoint", within(this.folder, `chk-${id}`));
    const reader = new SectionReader(await this.storageAt(path), path);
    for (const name of new Set(sections.map(({ file }) => file)))
      await this.storage.put(
        within(draft.directory, name),
        reader.readAll(sections.filter(({ file }) => file === name)),
      );
    await this.complete(draft, [{ sections, keyed: [] }]);
  }

  async close(ending: JobEnding): Promise<void> {
    if (this.isAway && ending === "FAILED") this.stopWaiting();
    await this.shared.close();
    const { ownership } = this;
    if (!ownership) return;
    try {
      await ownership.confirm();
      if (!this.outlives(ending)) await this.keepNewest(0);
      await tidyJobFolder(this.storage, this.folder);
    } catch (error) {
      // What is left is the new owner's to use or remove.
      if (!ownership.isLost) throw error;
    } finally {
      await ownership.release();
    }
  }

  /** Under `-s latest`, a job without its last checkpoint would run again from the beginning. */
  private outlives(ending: JobEnding): boolean {
    const retention = this.configuration.get(CheckpointingOptions.retention);
    if (resumesLatest(this.configuration, this.root) || ending === "SUSPENDED") return true;
    if (ending === "FAILED") return retention !== "NO_EXTERNALIZED_CHECKPOINTS";
    return ending === "CANCELED" && retention === "RETAIN_ON_CANCELLATION";
  }

  private storageAt(location: string): Promise<CheckpointStorage> {
    return storageFor(location, this.configuration, this.retrying);
  }

  /** Gives the checkpoints that earlier runs have left. */
  private async takeFolder(): Promise<Candidate[]> {
    const { root, configuration, warn } = this;
    const storage = (this.storage = await this.storageAt(this.folder));
    const standsBy = isHighlyAvailable(configuration);
    this.shared = new SharedFiles(storage, this.folder, warn);
    if (root === undefined) {
      if (standsBy && this.plan.settings.mode === "STREAMING")
        warn("high-availability.type has no effect on a local job without checkpoints in a folder.");
      return [];
    }
    await storage.prepare(root);
    const { Ownership } = await import("./ownership.js");
    const leaseMs = configuration.get(CheckpointingOptions.leaseDuration);
    if (leaseMs < SHORTEST_LEASE_MS)
      throw new FlinkError(`high-availability.lease-duration must be at least ${SHORTEST_LEASE_MS} ms.`);
    this.ownership = await Ownership.take(storage, root, { leaseMs, standsBy, warn });
    const earlier = await jobFolders(storage, root);
    // After the listing, so that it cannot have the folder of a later owner.
    await this.ownership.confirm();
    for (const folder of earlier) await tidyJobFolder(storage, folder);
    return findCandidates(storage, root);
  }

  private async findStart(candidates: readonly Candidate[]): Promise<void> {
    const { plan, configuration, root, warn } = this;
    const { jobName } = plan.settings;
    const siblings = resumesLatest(configuration, root) ? siblingsOf(root!, jobName) : undefined;
    const { path, notice } = chooseStart(configuration, root, candidates, jobName, siblings);
    siblings?.add(jobName);
    if (path !== undefined) {
      const allowUnclaimed = configuration.get(CheckpointingOptions.ignoreUnclaimedState);
      this.latest = await checkRestorable(await this.storageAt(path), path, plan, allowUnclaimed, warn);
    }
    // Ids go on across jobs, so that the highest in the folder is the newest, whatever the clock did.
    this.lastId = Math.max(candidates.at(-1)?.id ?? 0, this.latest?.id ?? 0);
    const rewind = this.latest && rewindWarning(this.latest, candidates, jobName);
    for (const message of [notice, rewind]) if (message) warn(message);
    if (siblings) {
      const { kept, others } = inherit(candidates, jobName, this.version);
      this.owned = others.map(({ path }) => ({ path, sharedFiles: [] }));
      if (kept && kept.path === path) warn(`The job has changed, so ${path} is kept to roll back to.`);
    }
    // Reading a large checkpoint takes long, and the sinks are restored next.
    await this.ownership?.confirm();
  }

  /** Output may be committed once this resolves. */
  private async commit(checkpoint: StoredCheckpoint): Promise<void> {
    const needsMarker = this.storage.markPending ? undefined : true;
    try {
      await writeMetadata(this.storage, { ...checkpoint, needsMarker });
    } catch (error) {
      // A new owner removes unfinished folders, and is then the cause to report.
      if (!isOutage(error)) await this.ownership?.confirm();
      throw error;
    }
    await this.ownership?.confirm();
  }

  private async begin(id: number, kind: Draft["kind"], directory: string): Promise<Draft> {
    // A savepoint's folder may be the first use of S3, and a wrong address must not hold checkpoints up for long.
    const isNew = isS3(directory) && !isS3(this.folder);
    const retrying = isNew
      ? { attempt: 0, signal: AbortSignal.any([this.patience.signal]), warn: this.warn }
      : this.retrying;
    const storage = await storageFor(directory, this.configuration, retrying);
    try {
      // In the temporary folder, which others may read, state is for the owner alone.
      if (kind === "checkpoint" && !this.ownership) await mkdir(this.folder, { recursive: true, mode: 0o700 });
      await storage.prepare(directory);
      await (storage.markPending?.(within(directory, METADATA_FILE)) ??
        storage.put(within(directory, MARKER_FILE), Buffer.from(this.plan.settings.jobId)));
    } catch (error) {
      throw new FlinkError(`Cannot create the ${kind} folder ${directory}: ${messageOf(error)}`, { cause: error });
    }
    const base = kind === "checkpoint" && this.shared.takesIncrements ? this.latest?.id : undefined;
    return { id, kind, directory, storage, base, sharedName: this.shared.prefix + id };
  }

  /** A checkpoint that cannot be removed stays on the list, so that its shared files stay too. */
  private async keepNewest(count: number): Promise<void> {
    while (this.owned.length > count) {
      const { path } = this.owned[0];
      await removeCheckpoint(this.storage, path);
      this.owned.shift();
      if (parentOf(path) !== this.folder) await tidyJobFolder(this.storage, parentOf(path));
    }
    await this.shared.deleteUnneeded(this.owned.flatMap(({ sharedFiles }) => sharedFiles));
  }
}

function writeMetadata(storage: CheckpointStorage, { path, ...metadata }: StoredCheckpoint): Promise<void> {
  return storage.put(within(path, METADATA_FILE), encodeMetadata(metadata));
}
