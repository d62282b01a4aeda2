import { wholeMatch } from "../../connectors/builder-checks.js";
import type { PostgresAddress } from "../../connectors/postgres/address.js";
import { AddressBuilder } from "../../connectors/postgres/builder.js";
import { ChangeSource } from "../../connectors/postgres/cdc/change-source.js";
import {
  CDC_DEFAULTS,
  type CdcDefinition,
  isSlotName,
  STARTUP_MODES,
} from "../../connectors/postgres/cdc/definition.js";
import type { Connector } from "./connector.js";
import { checkPostgresTypes } from "./jdbc.js";
import { checkMetadata } from "./metadata.js";
import type { OptionReader } from "./options.js";
import { CDC_METADATA, RowChanges } from "./postgres-cdc-rows.js";

/** They tune how Flink CDC and Debezium work inside, and change no row of a table. */
const WITHOUT_EFFECT = `connection.pool.size chunk-meta.group.size chunk-key.even-distribution.factor.upper-bound
  chunk-key.even-distribution.factor.lower-bound scan.incremental.close-idle-reader.enabled
  scan.incremental.snapshot.chunk.key-column scan.incremental.snapshot.backfill.skip
  scan.incremental.snapshot.unbounded-chunk-first.enabled debezium.max.batch.size debezium.max.queue.size
  debezium.poll.interval.ms debezium.heartbeat.interval.ms debezium.heartbeat.action.query debezium.status.update.interval.ms
  debezium.snapshot.fetch.size debezium.snapshot.locking.mode debezium.decimal.handling.mode debezium.include.unknown.datatypes
  debezium.tombstones.on.delete debezium.slot.drop.on.stop`.split(/\s+/);

const SNAPSHOT_MODES = {
  initial: "initial",
  never: "latest-offset",
  no_data: "latest-offset",
  initial_only: "snapshot",
} as const;
const PUBLISHES = { disabled: "none", all_tables: "own", filtered: "any" } as const;

function readAddress(options: OptionReader): PostgresAddress {
  const host = options.parsed("hostname", "a host's name or address", (text) =>
    /^[\w.-]+$/.test(text)
      ? text
      : /^\[?[\da-f]*:[\da-f:.]*:[\da-f.]*\]?$|^\[?::[\da-f.]*\]?$/i.test(text)
        ? `[${text.replace(/[[\]]/g, "")}]`
        : undefined,
  );
  const port = options.parsed("port", "a port from 1 to 65535", (text) =>
    /^[1-9]\d*$/.test(text) && Number(text) < 65_536 ? text : undefined,
  );
  const parameters = new URLSearchParams({ dbname: options.required("database-name") });
  parameters.set("connectTimeout", `${Math.ceil((options.duration("connect.timeout") ?? 30_000) / 1000)}`);
  parameters.set("sslmode", "prefer");
  for (const name of ["sslmode", "sslrootcert", "sslcert", "sslkey"]) {
    const value = options.text(`debezium.database.${name}`);
    if (value !== undefined) parameters.set(name, value);
  }
  const plugins = ["decoding.plugin.name", "debezium.plugin.name"].filter(
    (key) => (options.text(key) ?? "pgoutput") !== "pgoutput",
  );
  return new AddressBuilder()
    .setUrl(`jdbc:postgresql://${options.needs("hostname", host)}:${port ?? 5432}/?${parameters.toString()}`)
    .setUsername(options.needs("username", options.asWritten("username")))
    .setPassword(options.needs("password", options.asWritten("password")))
    .setSession({}, [...plugins, ...options.ignore(...WITHOUT_EFFECT)])
    .build("postgres-cdc table");
}

function readPattern(options: OptionReader, key: string): RegExp {
  const pattern = options.parsed(key, "a name or a regular expression", (text) => {
    try {
      return wholeMatch(text);
    } catch {
      return undefined;
    }
  });
  return options.needs(key, pattern);
}

function mapped<T>(options: OptionReader, key: string, meanings: Record<string, T>): T | undefined {
  const choice = options.choice(key, Object.keys(meanings));
  return choice === undefined ? undefined : meanings[choice];
}

function readDefinition(options: OptionReader): Omit<CdcDefinition, "columns" | "key"> {
  const [scan, debezium] = [options.within("scan."), options.within("debezium.")];
  const debeziumStartup = mapped(debezium, "snapshot.mode", SNAPSHOT_MODES);
  const slot = options.required("slot.name");
  if (!isSlotName(slot))
    throw options.invalid("slot.name", "must have up to 63 lower-case letters, digits and underscores");
  // A snapshot can always be resumed, and partitioned and new tables are always followed.
  for (const key of ["incremental.snapshot", "include-partitioned-tables", "newly-added-table"])
    scan.flag(`${key}.enabled`);
  const fetchSize = scan.integer("snapshot.fetch.size", 1) ?? CDC_DEFAULTS.fetchSize;
  return {
    address: readAddress(options),
    tables: [{ schema: readPattern(options, "schema-name"), name: readPattern(options, "table-name") }],
    described: `${options.text("schema-name")}.${options.text("table-name")}`,
    upsert: options.choice("changelog-mode", ["all", "upsert"]) === "upsert",
    startup: scan.choice("startup.mode", STARTUP_MODES) ?? debeziumStartup ?? CDC_DEFAULTS.startup,
    slot,
    publication: debezium.text("publication.name"),
    publishes: mapped(debezium, "publication.autocreate.mode", PUBLISHES) ?? CDC_DEFAULTS.publishes,
    ignoreTruncates: debezium.choice("skipped.operations", ["none", "t"]) === "t",
    fetchSize: Math.min(fetchSize, scan.integer("incremental.snapshot.chunk.size", 1) ?? Infinity),
    acknowledgeDelay: scan.integer("lsn-commit.checkpoints-num-delay") ?? CDC_DEFAULTS.acknowledgeDelay,
    checkIntervalMs: options.duration("heartbeat.interval.ms") || CDC_DEFAULTS.checkIntervalMs,
    maxRetries: options.integer("connect.max-retries"),
  };
}

export const postgresCdc: Connector = ({ table, options, timeZone }) => {
  const definition = readDefinition(options);
  const appendOnly = options.flag("scan.read-changelog-as-append-only.enabled");
  if (definition.upsert && table.primaryKey.length === 0)
    throw options.invalid("changelog-mode", "is 'upsert', which needs a PRIMARY KEY");
  checkMetadata(table, CDC_METADATA, "read");
  checkPostgresTypes("postgres-cdc", table.columns);
  const bounded = definition.startup === "snapshot";
  const changelog = bounded || appendOnly ? "insert" : definition.upsert ? "upsert" : "retract";

  const scan = (wanted: readonly number[]) => {
    const columns = wanted.map((index) => table.columns[index]);
    const physical = columns.filter((column) => column.metadata === undefined).map((column) => column.name);
    const key = table.primaryKey.length > 0 ? table.primaryKey : undefined;
    const format = new RowChanges(columns, {
      updating: changelog !== "insert",
      upsert: definition.upsert,
      zone: timeZone,
    });
    return new ChangeSource({ ...definition, columns: [...new Set([...physical, ...table.primaryKey])], key }, format);
  };
  return { source: () => ({ changelog, bounded, scan }) };
};
