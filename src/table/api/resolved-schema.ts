import { quoteName, typeName, type Field } from "../types/sql-type.js";
import { DataType } from "./data-types.js";

/** A column of a `ResolvedSchema`. */
export interface Column {
  getName(): string;
  getDataType(): DataType;
}

/** The columns that a table or a result turned out to have. */
export class ResolvedSchema {
  /** @internal `notes` follow the types when the schema is printed. */
  constructor(
    private readonly fields: readonly Field[],
    private readonly notes: readonly string[] = [],
  ) {}

  getColumnCount(): number {
    return this.fields.length;
  }

  getColumnNames(): string[] {
    return this.fields.map((field) => field.name);
  }

  getColumnDataTypes(): DataType[] {
    return this.fields.map((field) => new DataType(field.type));
  }

  getColumns(): Column[] {
    return this.fields.map(({ name, type }) => ({ getName: () => name, getDataType: () => new DataType(type) }));
  }

  /** By name, or by position from 0. */
  getColumn(column: string | number): Column | undefined {
    return this.getColumns().find((candidate, index) => index === column || candidate.getName() === column);
  }

  toString(): string {
    const lines = this.fields.map(
      ({ name, type }, index) => `  ${quoteName(name)} ${typeName(type)}${this.notes[index] ?? ""}`,
    );
    return `(\n${lines.join(",\n")}\n)`;
  }
}
