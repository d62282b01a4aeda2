import { countOf } from "../../errors/count-of.js";
import { isInstanceOf } from "./basic-types.js";
import type { Class } from "../codec/class-registry.js";
import { formatValue } from "../codec/format.js";
import { Row } from "../records/row.js";
import { type Mismatch, mismatchOf, type TypeDescription, TypeInformation, within } from "./type-information.js";

/** A type made of a fixed number of fields. */
export abstract class CompositeType<T> extends TypeInformation<T> {
  constructor(
    readonly types: readonly TypeInformation[],
    readonly names?: readonly string[],
  ) {
    super();
  }

  override getArity(): number {
    return this.types.length;
  }

  getFieldNames(): string[] {
    return this.types.map((_, position) => this.names?.[position] ?? `f${position}`);
  }

  protected describeAs(kind: string): TypeDescription {
    const of = this.types.map((type) => type.describe());
    return this.names ? { kind, of, names: this.names } : { kind, of };
  }

  protected listFields(): string {
    return this.getFieldNames()
      .map((name, position) => `${name}: ${this.types[position].toString()}`)
      .join(", ");
  }
}

export class TupleType<T extends readonly unknown[]> extends CompositeType<T> {
  mismatch(value: unknown): Mismatch | undefined {
    const { types } = this;
    if (!Array.isArray(value) || value.length !== types.length)
      return mismatchOf(`a tuple of ${countOf(types.length, "field")}`, value);
    for (let position = 0; position < types.length; position++) {
      const mismatch = types[position].mismatch(value[position]);
      if (mismatch !== undefined) return within(`f${position}`, mismatch);
    }
    return undefined;
  }

  override format(value: T): string {
    let text = "(";
    for (let at = 0; at < value.length; at++) text += (at ? "," : "") + formatValue(value[at], this.types[at]);
    return `${text})`;
  }

  override isTupleType(): boolean {
    return true;
  }

  describe(): TypeDescription {
    return this.describeAs("TUPLE");
  }

  toString(): string {
    return this.types.length === 0 ? "Tuple0" : `Tuple${this.types.length}<${this.types.join(", ")}>`;
  }
}

export class RowType extends CompositeType<Row> {
  /** As Flink's serializer does, it also gives the row's fields both their names and their positions. */
  mismatch(row: unknown): Mismatch | undefined {
    const { types, names } = this;
    if (!(row instanceof Row)) return mismatchOf("a Row", row);
    if (row.nameBased) {
      const declared = this.getFieldNames();
      if (row.names!.some((name) => !declared.includes(name)))
        return mismatchOf(`a Row of ${declared.join(", ")}`, row);
      row.fields = declared.map((name) => row.getField(name));
      row.nameBased = false;
      row.names = declared;
    }
    if (row.fields.length !== types.length) return mismatchOf(`a Row of ${countOf(types.length, "field")}`, row);
    if (names) row.names = names;
    for (let position = 0; position < types.length; position++) {
      const field = row.fields[position];
      const mismatch = field === null || field === undefined ? undefined : types[position].mismatch(field);
      if (mismatch !== undefined) return within(names?.[position] ?? `f${position}`, mismatch);
    }
    return undefined;
  }

  override format(row: Row): string {
    const fields = row.fields.map((field, position) => formatValue(field, this.types[position]));
    return row.nameBased ? row.toString() : Row.wrap(row.kind, fields).toString();
  }

  describe(): TypeDescription {
    return this.describeAs("ROW");
  }

  toString(): string {
    return `Row(${this.listFields()})`;
  }
}

export interface PojoOptions {
  readonly type?: Class;
  /** As in Java, any field may be null. Schemas say so field by field instead. */
  readonly nullable?: boolean;
  /** The values that fields start with when they are added to saved state. */
  readonly defaults?: ReadonlyMap<string, unknown>;
  /** Former names of fields, and the names they have now. */
  readonly aliases?: ReadonlyMap<string, string>;
}

export class PojoType<T> extends CompositeType<T> {
  declare readonly names: readonly string[];
  readonly className: string | undefined;

  constructor(
    fields: readonly (readonly [name: string, type: TypeInformation])[],
    readonly options: PojoOptions = {},
  ) {
    super(
      fields.map(([, type]) => type),
      fields.map(([name]) => name),
    );
    this.className = options.type?.name;
  }

  mismatch(value: any): Mismatch | undefined {
    const { types, names, options } = this;
    if (typeof value !== "object" || value === null || Array.isArray(value)) return mismatchOf("an object", value);
    if (this.className !== undefined && !isInstanceOf(value, this.className)) {
      return mismatchOf(`an instance of ${this.className}`, value);
    }
    for (let position = 0; position < types.length; position++) {
      const field = value[names[position]];
      if (options.nullable && (field === null || (field === undefined && names[position] in value))) continue;
      const mismatch = types[position].mismatch(field);
      if (mismatch !== undefined) return within(names[position], mismatch);
    }
    return undefined;
  }

  describe(): TypeDescription {
    const { className } = this;
    return className === undefined ? this.describeAs("POJO") : { ...this.describeAs("POJO"), className };
  }

  toString(): string {
    return `PojoType<${this.className ?? "Object"}, fields = [${this.listFields()}]>`;
  }
}
