import { setTimeout as sleep } from "node:timers/promises";
import type { SourceContext } from "../../contracts/source.js";
import type { SplitEnumerator, SplitEnumeratorContext } from "../../contracts/split-enumerator.js";
import { countOf } from "../../errors/count-of.js";
import { checkListingState, type ListingState } from "../../operators/io/source/listing-enumerator.js";
import type { ListedFile } from "./listing.js";
import { displayPath, isS3 } from "./paths.js";
import { wholeFile } from "./splits.js";

/** Files that are there at the start do not wait for a whole interval, which may be hours. */
const FIRST_WAIT_MILLISECONDS = 500;
/** However many files there are, listing them takes at most about a tenth of the time. */
const REST_PER_LISTING = 9;
/** A listing that sat out an outage was slow, but not costly. */
const LONGEST_REST_MILLISECONDS = 30_000;
const WARNINGS_PER_LISTING = 10;

interface WatchingState extends ListingState {
  /** For each id, how its file looked when it was last seen. */
  readonly looks?: readonly string[];
}

/** Follows the listings of a watched folder, so that a file is not read while it is being copied there. */
export class ArrivingFiles {
  /** By path. Those that have gone stay, as their names may come again. */
  private readonly taken: Map<string, string | undefined>;
  private saved: WatchingState | undefined;
  private arriving = new Map<string, string>();

  constructor(
    private readonly list: () => Promise<readonly ListedFile[]>,
    private readonly context: SourceContext,
    state?: WatchingState,
  ) {
    this.taken = new Map(state?.ids.map((path, index) => [path, state.looks?.[index]]));
  }

  async first(interval: number): Promise<ListedFile[]> {
    const files = this.takeSettled(await this.list());
    if (this.arriving.size === 0) return files;
    await sleep(Math.min(interval, FIRST_WAIT_MILLISECONDS));
    return files.concat(this.takeSettled(await this.list()));
  }

  /** The new files that have content, and look as in the listing before. Objects in S3 appear whole. */
  takeSettled(files: readonly ListedFile[]): ListedFile[] {
    const before = this.arriving;
    this.arriving = new Map();
    const changed: string[] = [];
    const settled = files.filter(({ path, size, version, modified }) => {
      const look = `${size} ${version ?? modified}`;
      const isNew = !this.taken.has(path);
      if (isNew && !(size && (before.get(path) === look || isS3(path)))) return void this.arriving.set(path, look);
      if (!isNew && (this.taken.get(path) ?? look) !== look) changed.push(path);
      if (this.taken.get(path) !== look) this.saved = undefined;
      this.taken.set(path, look);
      return isNew;
    });
    this.warnOf(changed);
    return settled;
  }

  save(): WatchingState {
    return (this.saved ??= Object.freeze({
      ids: Object.freeze([...this.taken.keys()]),
      looks: Object.freeze([...this.taken.values()] as string[]),
    }));
  }

  private warnOf(changed: readonly string[]): void {
    const advice = "Write each file under a new name that starts with a dot, then rename it.";
    for (const path of changed.slice(0, WARNINGS_PER_LISTING))
      this.context.warn(`${displayPath(path)} has changed, but each file is read only once. ${advice}`);
    if (changed.length > WARNINGS_PER_LISTING)
      this.context.warn(
        `${countOf(changed.length - WARNINGS_PER_LISTING, "more file")} changed, and will not be read again.`,
      );
  }
}

export function watchFiles(
  list: () => Promise<readonly ListedFile[]>,
  interval: number,
  context: SplitEnumeratorContext,
  state: unknown,
): SplitEnumerator {
  const files = new ArrivingFiles(list, context, checkListingState(state));
  let restUntil = 0;
  const listWhenRested = async () => {
    const rest = restUntil - performance.now();
    if (rest > 0) await sleep(rest, undefined, { signal: context.signal });
    const startedAt = performance.now();
    const listed = await list();
    const now = performance.now();
    restUntil = now + Math.min(REST_PER_LISTING * (now - startedAt), LONGEST_REST_MILLISECONDS);
    return listed;
  };
  return {
    async start() {
      context.assignSplits((await files.first(interval)).map(wholeFile));
      context.callAsync(listWhenRested, (all) => context.assignSplits(files.takeSettled(all).map(wholeFile)), interval);
    },
    snapshotState: () => files.save(),
  };
}
