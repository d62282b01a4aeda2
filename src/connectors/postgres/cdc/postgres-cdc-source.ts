import { wholeNumberIn } from "../../../errors/argument-checks.js";
import { FlinkError } from "../../../errors/flink-error.js";
import { required, wholeMatch } from "../../builder-checks.js";
import { PostgresBuilder, type PostgresRow } from "../builder.js";
import { ChangeSource } from "./change-source.js";
import {
  CDC_DEFAULTS,
  type CdcDefinition,
  type ChangeFormat,
  type DecodeChange,
  type DecodedTable,
  isSlotName,
  STARTUP_MODES,
  type Texts,
} from "./definition.js";

/** One row's change. `"read"` is a row of the snapshot. An update of the key is a delete and an insert. */
export type PostgresChange<T = PostgresRow> = {
  readonly schema: string;
  readonly table: string;
  /** When it was committed, in epoch milliseconds, or 0 in the snapshot. */
  readonly timestamp: number;
} & (
  | { readonly op: "read" | "insert"; readonly before: null; readonly after: T }
  | { readonly op: "update"; readonly before: T; readonly after: T }
  | { readonly op: "delete"; readonly before: T; readonly after: null }
);

/**
 * Reads the rows of Postgres tables, and then every change to them.
 *
 * @example
 * const orders = PostgresCdcSource.builder<Order>()
 *   .setUrl("postgres://localhost/shop")
 *   .setTables("public.orders")
 *   .setSlotName("order_totals")
 *   .build();
 */
export class PostgresCdcSource<T> extends ChangeSource<PostgresChange<T>> {
  static builder<T = PostgresRow>(): PostgresCdcSourceBuilder<T> {
    return new PostgresCdcSourceBuilder();
  }
}

/** Needs the URL, tables and the name of a slot. */
export class PostgresCdcSourceBuilder<T> extends PostgresBuilder {
  private chosen: Partial<CdcDefinition> = {};

  /** Each is `"table"` in the schema public, `"schema.table"`, or `[schema, table]`, where a RegExp must match the whole name. */
  setTables(...tables: (string | readonly [schema: string | RegExp, table: string | RegExp])[]): this {
    const pairs = tables.map((table) =>
      typeof table === "string" ? (table.includes(".") ? table : `public.${table}`).split(".") : table,
    );
    if (pairs.length === 0 || pairs.some((pair) => pair.length !== 2)) {
      throw new FlinkError('Tables to follow are given as in "public.orders"', {
        hint: "Give a name that has dots as [schema, table].",
      });
    }
    const pattern = (name: string | RegExp) =>
      wholeMatch(typeof name === "string" ? name.replace(/\W/g, "\\$&") : name);
    const described = pairs.map((pair) => pair.join(".")).join(", ");
    return this.choose({
      tables: pairs.map(([schema, name]) => ({ schema: pattern(schema), name: pattern(name) })),
      described,
    });
  }

  /** Reads only these, and fails if one is dropped or changes its type. By default, rows have the columns of their time. */
  setColumns(...columns: string[]): this {
    return this.choose({ columns });
  }

  /** The replication slot, which is made if it is missing. No other source may use it. */
  setSlotName(slot: string): this {
    if (isSlotName(slot)) return this.choose({ slot });
    throw new FlinkError(`${JSON.stringify(slot)} cannot be a replication slot's name`, {
      hint: "Use up to 63 lower-case letters, digits and underscores.",
    });
  }

  /** By default a publication is made under the slot's name. */
  setPublicationName(publication: string): this {
    return this.choose({ publication });
  }

  /** `"initial"`, the default, is the snapshot and then the log. The others read only one of the two. */
  setStartupMode(startup: "initial" | "snapshot" | "latest-offset" | "committed-offset"): this {
    return this.choose({ startup: oneOf(STARTUP_MODES, startup, "startup mode") });
  }

  /** `"all"`, the default, needs REPLICA IDENTITY FULL. With `"upsert"`, `before` may hold only the key. */
  setChangelogMode(mode: "all" | "upsert"): this {
    return this.choose({ upsert: oneOf(["all", "upsert"], mode, "changelog mode") === "upsert" });
  }

  /** Warns of a TRUNCATE, where it would fail the job. No deletes come for its rows. */
  setIgnoreTruncates(ignoreTruncates: boolean): this {
    return this.choose({ ignoreTruncates });
  }

  /** How many rows of the snapshot are fetched at a time. The default is 1024. */
  setFetchSize(rows: number): this {
    return this.choose({ fetchSize: wholeNumberIn(rows, 1, 1_000_000, "The fetch size") });
  }

  build(): PostgresCdcSource<T> {
    const { chosen } = this;
    const definition: CdcDefinition = {
      ...CDC_DEFAULTS,
      ...chosen,
      address: this.address("PostgresCdcSource"),
      tables: required(chosen.tables, "PostgresCdcSource", "setTables"),
      described: chosen.described!,
      slot: chosen.startup === "snapshot" ? "" : required(chosen.slot, "PostgresCdcSource", "setSlotName"),
    };
    return new PostgresCdcSource(definition, new ObjectChanges<T>());
  }

  private choose(choices: Partial<CdcDefinition>): this {
    this.chosen = { ...this.chosen, ...choices };
    return this;
  }
}

function oneOf<T extends string>(choices: readonly T[], value: T, what: string): T {
  if (choices.includes(value)) return value;
  throw new FlinkError(`Unknown ${what} "${value}"`, { hint: `Use one of: ${choices.join(", ")}.` });
}

export class ObjectChanges<T> implements ChangeFormat<PostgresChange<T>> {
  async open() {
    const { types } = await import("../values.js");
    return ({ schema, name: table, columns }: DecodedTable): DecodeChange<PostgresChange<T>> => {
      const parsers = columns.map(({ type }) => types.getTypeParser(type) as (text: string) => unknown);
      // A copy has each name as its own property, even __proto__, so that assigning to it is only that.
      const nulls: PostgresRow = Object.fromEntries(columns.map(({ name }) => [name, null]));
      const toRow = (texts: Texts | null) => {
        if (!texts) return null;
        const row = { ...nulls };
        for (let at = 0; at < parsers.length; at++) {
          const text = texts[at];
          if (text === undefined) delete row[columns[at].name];
          else if (text !== null) row[columns[at].name] = parsers[at](text);
        }
        return row;
      };
      return (op, before, after, timestamp, out) => {
        out.push({ op, schema, table, timestamp, before: toRow(before), after: toRow(after) } as PostgresChange<T>);
      };
    };
  }
}
