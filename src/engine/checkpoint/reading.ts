import { crc32 } from "node:zlib";
import type { PlanNode } from "../../plan/plan.js";
import { type GroupChunks, liveChunks } from "../../state/stored/overlay.js";
import { keyGroupRange } from "../../values/keys/key-groups.js";
import type { SavedState } from "../task/host.js";
import { absent, damaged, type Section, type StoredCheckpoint, unreadable } from "./metadata.js";
import { type CheckpointStorage, within } from "./storage.js";

/** A short section is read together with those after it, which are likely to be wanted next. */
const SHORT_SECTION = 32 << 10;
const READ_AHEAD = 512 << 10;
const FILES_READ_AHEAD = 64;

/** Reads the sections of one checkpoint. */
export class SectionReader {
  private readonly windows = new Map<string, { offset: number; bytes: Buffer }>();

  constructor(
    private readonly storage: CheckpointStorage,
    private readonly path: string,
  ) {}

  /** Rejects for a section that is missing or whose checksum is wrong. */
  async read({ file, offset, length, crc32: checksum }: Section): Promise<Uint8Array> {
    const { path, windows } = this;
    let window = windows.get(file);
    if (!window || offset < window.offset || offset + length > window.offset + window.bytes.length) {
      const range = { offset, length: length < SHORT_SECTION ? READ_AHEAD : length };
      const bytes = await this.storage.get(within(path, file), range).catch((error) => {
        throw unreadable(path, file, error);
      });
      if (!bytes) throw absent(path, `${file} is missing`);
      if (bytes.length < length) throw damaged(path, `${file} is cut short`);
      window = { offset, bytes };
      if (windows.size === FILES_READ_AHEAD) windows.clear();
      if (length < SHORT_SECTION) windows.set(file, window);
    }
    const bytes = window.bytes.subarray(offset - window.offset, offset - window.offset + length);
    if (crc32(bytes) !== checksum) throw damaged(path, `a checksum in ${file} is wrong`);
    return bytes;
  }

  async *readAll(sections: readonly Section[]): AsyncGenerator<Uint8Array> {
    for (const section of sections) yield this.read(section);
  }

  /** One operator's keyed sections, by key group. */
  groups(sections: readonly Section[]): GroupChunks[] {
    const groups: { base: Section[]; increments: Section[] }[] = [];
    for (const section of sections) {
      if (section.keyGroup === undefined) continue;
      (groups[section.keyGroup] ??= { base: [], increments: [] })[section.isIncrement ? "increments" : "base"].push(
        section,
      );
    }
    return groups.flatMap(({ base, increments }, keyGroup) => ({
      keyGroup,
      base: this.readAll(base),
      increments: this.readAll(increments),
    }));
  }

  /** What one operator's keyed sections add up to, for `readChunk`. */
  async *liveChunks(sections: readonly Section[]): AsyncGenerator<Uint8Array> {
    for (const group of this.groups(sections)) yield* liveChunks(group);
  }
}

/** What one subtask of `node` restores, or undefined if the operator is new. */
export async function savedStateOf(
  storage: CheckpointStorage,
  checkpoint: StoredCheckpoint,
  node: PlanNode,
  subtask: number,
): Promise<SavedState | undefined> {
  const saved = checkpoint.operators.find(({ id }) => id === node.operatorId);
  if (!saved) return undefined;
  const reader = new SectionReader(storage, checkpoint.path);
  const sections = checkpoint.sections.filter(({ operatorId }) => operatorId === node.operatorId);
  const regroup = saved.maxParallelism !== node.maxParallelism;
  const [start, end] = regroup ? [0, Infinity] : keyGroupRange(subtask, node.parallelism, node.maxParallelism);
  return {
    regroup,
    lists: await Promise.all(
      sections.filter(({ keyGroup }) => keyGroup === undefined).map((each) => reader.read(each)),
    ),
    chunks: reader.liveChunks(sections.filter(({ keyGroup = -1 }) => keyGroup >= start && keyGroup < end)),
  };
}
