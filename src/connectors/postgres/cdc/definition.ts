import type { PostgresAddress } from "../address.js";

export type StartupMode = "initial" | "snapshot" | "latest-offset" | "committed-offset";

/** Values as Postgres spells them. Undefined for one that the log left out. */
export type Texts = readonly (string | null | undefined)[];

export type Operation = "read" | "insert" | "update" | "delete";

export interface DecodedTable {
  readonly database: string;
  readonly schema: string;
  readonly name: string;
  /** A domain has the id of its base type. */
  readonly columns: readonly { readonly name: string; readonly type: number }[];
}

/** Adds the records of one change to `out`. `time` is that of the commit, or 0 in the snapshot. */
export type DecodeChange<T> = (
  operation: Operation,
  before: Texts | null,
  after: Texts | null,
  time: number,
  out: T[],
) => void;

/** Travels to workers as data. Snapshot and log go through the same one, so their values agree. */
export interface ChangeFormat<T> {
  open(): Promise<(table: DecodedTable) => DecodeChange<T>>;
}

export interface CdcDefinition {
  readonly address: PostgresAddress;
  readonly tables: readonly { readonly schema: RegExp; readonly name: RegExp }[];
  /** What messages call `tables`. */
  readonly described: string;
  /** Unset: all that a table has at the time. */
  readonly columns: readonly string[] | undefined;
  /** Among `columns`. An update of it is a delete and an insert. Unset: the table's own. */
  readonly key: readonly string[] | undefined;
  /** Of a row that is updated or deleted, only the key is needed. */
  readonly upsert: boolean;
  readonly startup: StartupMode;
  readonly slot: string;
  readonly publication: string | undefined;
  /** Which publications tables may be added to. */
  readonly publishes: "none" | "own" | "any";
  readonly ignoreTruncates: boolean;
  readonly fetchSize: number;
  readonly acknowledgeDelay: number;
  readonly checkIntervalMs: number;
  readonly maxRetries: number | undefined;
}

export interface ColumnType {
  readonly name: string;
  readonly type: number;
  /** Such as the length of a varchar. */
  readonly modifier: number;
}

/** A table as it was when its first row was read. */
export interface SeenTable {
  readonly id: number;
  readonly label: string;
  readonly columns: readonly (ColumnType & { readonly number: number })[];
}

/** The columns in whose order a snapshot reads. If they are not unique, they are all of the table's. */
export interface SortKey {
  readonly columns: readonly string[];
  readonly unique: boolean;
}

export interface SnapshotProgress {
  readonly table: SeenTable;
  readonly key: SortKey;
  /** The key of the last row that was read. */
  readonly last: Texts;
}

/**
 * The records so far add up to the tables in `tables`, and the part of one in `snapshot`, as they were at `lsn`.
 * This is stored in checkpoints.
 */
export interface CdcPosition {
  /** Transactions that commit from here on are still to come. */
  readonly lsn: string;
  /** Of those, one that has begun to be read. It is sent again whole, and its rows have no places of their own. */
  readonly partial?: { readonly commit: string; readonly rows: number };
  readonly publication: string;
  readonly tables: readonly SeenTable[];
  readonly snapshot?: SnapshotProgress;
}

export function parseLsn(text: string): bigint {
  const [high, low] = text.split("/");
  return (BigInt(`0x${high}`) << 32n) | BigInt(`0x${low}`);
}

export function formatLsn(lsn: bigint): string {
  return `${(lsn >> 32n).toString(16)}/${(lsn & 0xffff_ffffn).toString(16)}`.toUpperCase();
}

export const STARTUP_MODES: readonly StartupMode[] = ["initial", "snapshot", "latest-offset", "committed-offset"];

export const CDC_DEFAULTS: Omit<CdcDefinition, "address" | "tables" | "described" | "slot"> = {
  columns: undefined,
  key: undefined,
  upsert: false,
  startup: "initial",
  publication: undefined,
  publishes: "own",
  ignoreTruncates: false,
  fetchSize: 1024,
  acknowledgeDelay: 3,
  checkIntervalMs: 30_000,
  maxRetries: undefined,
};

export const isSlotName = (name: string): boolean => typeof name === "string" && /^[a-z\d_]{1,63}$/.test(name);
