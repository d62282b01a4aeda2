import { crc32 } from "node:zlib";
import { isOutage } from "../../connectors/outage.js";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import type { SavedOperator } from "../../plan/operator-ids.js";
import { type CheckpointStorage, nameOf, parentOf, resolveLocation, within } from "./storage.js";

// The stored format is described in docs/checkpoint-format.md. Every released version must stay readable.
const FORMAT_VERSION = 2;
const HEADER = /^flink-ts checkpoint (\d+) ([0-9a-f]{8})\n/;
export const METADATA_FILE = "_metadata";
/** Where nothing can be renamed, this is a folder's first file, and the first to go. See `Metadata.needsMarker`. */
export const MARKER_FILE = "_begun";
export const SHARED_FOLDER = "shared";
/** Starts the name of a file that lies beside the checkpoint's folder rather than in it. */
export const SHARED_PREFIX = `../${SHARED_FOLDER}/`;

/** A stretch of a state file: a chunk of one key group, or, without a group, one subtask's operator state. */
export interface Section {
  readonly operatorId: string;
  readonly keyGroup?: number;
  /** Its entries replace those of the group's earlier sections. */
  readonly isIncrement?: boolean;
  /** Relative to the checkpoint's folder. */
  readonly file: string;
  readonly offset: number;
  readonly length: number;
  readonly crc32: number;
}

export interface Metadata {
  readonly id: number;
  readonly kind: "checkpoint" | "savepoint";
  readonly jobName: string;
  readonly createdAt: string;
  /** A digest of the job's operators and code. */
  readonly version?: string;
  /** Without its marker, the checkpoint was given up before this was written, by the job that took the folder over. */
  readonly needsMarker?: boolean;
  /** All of the job's operators, with or without state. */
  readonly operators: readonly (SavedOperator & { readonly maxParallelism: number })[];
  /** Oldest first. */
  readonly sections: readonly Section[];
}

export interface StoredCheckpoint extends Metadata {
  /** Where it is now. The folder holds no absolute path, so it can be moved. */
  readonly path: string;
}

/** A large job has thousands of sections, and each checkpoint lists them all. So they are stored as numbers. */
interface StoredFile {
  readonly name: string;
  readonly sections: [operator: number, keyGroup: number, isIncrement: number, length: number, crc32: number][];
}

export function encodeMetadata({ sections, ...metadata }: Metadata): Uint8Array {
  const numbers = new Map(metadata.operators.map(({ id }, number) => [id, number]));
  const files: StoredFile[] = [];
  for (const { operatorId, keyGroup = -1, isIncrement, file, length, crc32 } of sections) {
    if (files.at(-1)?.name !== file) files.push({ name: file, sections: [] });
    files.at(-1)!.sections.push([numbers.get(operatorId)!, keyGroup, isIncrement ? 1 : 0, length, crc32]);
  }
  const body = `${JSON.stringify({ ...metadata, files })}\n`;
  return Buffer.from(`flink-ts checkpoint ${FORMAT_VERSION} ${crc32(body).toString(16).padStart(8, "0")}\n${body}`);
}

function withSections({ files, ...metadata }: Omit<Metadata, "sections"> & { files: StoredFile[] }): Metadata {
  const sections: Section[] = [];
  for (const { name: file, sections: stored } of files) {
    let offset = 0;
    for (const [operator, group, increment, length, crc32] of stored) {
      const [operatorId, keyGroup] = [metadata.operators[operator].id, group < 0 ? undefined : group];
      sections.push({ operatorId, keyGroup, isIncrement: increment === 1, file, offset, length, crc32 });
      offset += length;
    }
  }
  return { ...metadata, sections };
}

/** The names, within the shared folder, of the files that these sections lie in. */
export function sharedFilesOf(sections: readonly Section[]): string[] {
  const files = [...new Set(sections.map(({ file }) => file))];
  return files.filter((file) => file.startsWith(SHARED_PREFIX)).map((file) => file.slice(SHARED_PREFIX.length));
}

/** A user may name the folder or its metadata. */
export function checkpointFolder(location: string): string {
  const path = resolveLocation(location);
  return nameOf(path) === METADATA_FILE ? parentOf(path) : path;
}

export async function readMetadata(storage: CheckpointStorage, path: string): Promise<StoredCheckpoint> {
  const bytes = await storage.get(within(path, METADATA_FILE)).catch((error) => {
    throw unreadable(path, `its ${METADATA_FILE} file`, error);
  });
  if (!bytes) throw absent(path, `it has no ${METADATA_FILE} file`);
  const [header, version, checksum] = HEADER.exec(bytes.toString("latin1", 0, 64)) ?? [];
  if (!header)
    throw damaged(path, `its ${METADATA_FILE} file was not written by the local engine, or has lost its header`);
  if (Number(version) > FORMAT_VERSION) {
    throw new FlinkError(
      `The checkpoint ${path} has format version ${version}, and this release reads up to ${FORMAT_VERSION}.`,
      {
        hint: "Upgrade flink-ts.",
        permanent: true,
      },
    );
  }
  const body = bytes.subarray(header.length);
  if (crc32(body) !== parseInt(checksum, 16)) throw damaged(path, `the checksum of ${METADATA_FILE} is wrong`);
  const json = JSON.parse(body.toString());
  const metadata: Metadata = Number(version) === 1 ? json : withSections(json);
  if (metadata.sections.some(({ file }) => !/^(\.\.\/shared\/)?[\w-]+$/.test(file)))
    throw damaged(path, "it names a file outside its folder");
  return { ...metadata, path };
}

/** Undefined if it is damaged. An outage says nothing of that, and is thrown. */
export function readMetadataIfWhole(storage: CheckpointStorage, path: string): Promise<StoredCheckpoint | undefined> {
  return readMetadata(storage, path).catch((error) => (isOutage(error) ? Promise.reject(error) : undefined));
}

const PASS_OVER =
  "start from another checkpoint or savepoint with -s PATH, which repeats the output since then. To have -s latest pass over this one, delete its folder.";

export function damaged(path: string, reason: string): FlinkError {
  return new FlinkError(`The checkpoint ${path} is damaged: ${reason}.`, {
    hint: `If you have no copy of it, ${PASS_OVER}`,
    permanent: true,
  });
}

/** A disk that is away for a while looks the same as files that are lost. */
export function absent(path: string, reason: string): FlinkError {
  return new FlinkError(`The checkpoint ${path} is damaged or out of reach: ${reason}.`, {
    hint: `Check its disk and its permissions, and run the job again. If it is really lost, ${PASS_OVER}`,
    permanent: true,
  });
}

/** A storage's own errors, such as an outage, say best what is wrong, and whether a restart may help. */
export function unreadable(path: string, what: string, error: unknown): FlinkError {
  if (error instanceof FlinkError) return error;
  return absent(path, `${what} cannot be read (${(error as NodeJS.ErrnoException).code ?? messageOf(error)})`);
}
