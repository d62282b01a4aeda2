import {
  type CsvRecordShape,
  TypedCsvFormat,
  type TypedCsvOptions,
} from "../../connectors/dataset/typed-csv-format.js";
import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";
import { PojoType, RowType, TupleType } from "../../values/types/composite-types.js";
import { unrefined } from "../../values/types/refined-type.js";
import type { Row } from "../../values/records/row.js";
import type { TypeInformation } from "../../values/types/type-information.js";
import { fieldType, toTypeInformation, type TypeLike, type TypeOf } from "../../values/types/type-like.js";
import type { ExecutionEnvironment } from "./environment.js";
import type { DataSource } from "./operators.js";

/** The options of `readCsvFile`. It ends with `types`, `tupleType`, `rowType` or `pojoType`. */
export class CsvReader {
  private readonly options: TypedCsvOptions = { quote: false };
  private mask: readonly boolean[] | undefined;

  /** @internal */
  constructor(
    private readonly env: ExecutionEnvironment,
    private readonly path: string,
  ) {}

  /** By default, LF and CRLF are both read. */
  lineDelimiter(lineDelimiter: string): this {
    return this.set({ lineDelimiter });
  }

  /** A comma by default. */
  fieldDelimiter(delimiter: string): this {
    return this.set({ delimiter });
  }

  /** As in Flink, quotes are ordinary text unless this is called. */
  parseQuotedStrings(quote = '"'): this {
    return this.set({ quote });
  }

  /** Leaves out the lines that start with `prefix`. */
  ignoreComments(prefix: string): this {
    return this.set({ comment: prefix });
  }

  setCharset(encoding: string): this {
    return this.set({ encoding });
  }

  /** The mark before a number's fraction. Without it, `1,200` is refused as ambiguous. */
  decimal(decimal: "." | ","): this {
    if (decimal !== "." && decimal !== ",") throw new FlinkError('The decimal mark must be "." or ",".');
    return this.set({ decimal });
  }

  /** How dates are written, as for `CsvFormat`. Without it, `01/02/2024` is refused as ambiguous. */
  dateFormat(dateFormat: string): this {
    return this.set({ dateFormat });
  }

  /** Leaves out the first line of each file. */
  ignoreFirstLine(): this {
    return this.set({ skipFirstLine: true });
  }

  /** Leaves out lines that are too short or do not parse, and reports how many there were. */
  ignoreInvalidLines(): this {
    return this.set({ onBadRecord: "skip" });
  }

  /** Picks columns: by a mask such as `"1001"` or `"TFFT"`, by booleans, or by the bits of a number from the lowest. */
  includeFields(mask: string | number): this;
  includeFields(...included: boolean[]): this;
  includeFields(...args: (string | number | boolean)[]): this {
    const [first] = args;
    const mask =
      typeof first === "boolean"
        ? args.map(Number).join("")
        : typeof first === "number"
          ? first.toString(2).split("").reverse().join("")
          : first;
    if (typeof mask !== "string" || !/^[01tf]+$/i.test(mask) || !/[1t]/i.test(mask)) {
      throw new FlinkError(
        `The mask ${JSON.stringify(mask)} must consist of 0, 1, T and F, and include at least one field.`,
      );
    }
    this.mask = Array.from(mask, (mark) => /[1t]/i.test(mark));
    return this;
  }

  /** Reads tuples with one field of each type. With `Types.OPTION`, a field may be empty. */
  types<Ts extends [TypeLike, ...TypeLike[]]>(...types: Ts): DataSource<{ [I in keyof Ts]: TypeOf<Ts[I]> }> {
    return this.tupleType(new TupleType<any>(types.map(toTypeInformation)));
  }

  /** Reads tuples of a `Types.TUPLE` or `z.tuple`. */
  tupleType<T extends readonly unknown[]>(declared: TypeLike<T>): DataSource<T> {
    const type = toTypeInformation(declared);
    const tuple = unrefined(type);
    if (!(tuple instanceof TupleType)) throw new FlinkError(`tupleType needs a tuple type, not ${type.toString()}.`);
    return this.read(tuple.types, "tuple", type);
  }

  /** Reads rows. An empty field is null, unless it is a string. */
  rowType(...types: [TypeLike, ...TypeLike[]]): DataSource<Row> {
    const type = new RowType(types.map(toTypeInformation));
    return this.read(type.types, "row", type);
  }

  /**
   * Reads objects, whose `fields` are in the order of the columns. Their types come from a `Types.POJO` or a zod
   * object, whose order is also the default; or from the initial values of a class's fields.
   */
  pojoType<T extends object>(declared: TypeLike<T>, ...fields: (keyof T & string)[]): DataSource<T> {
    const type = toTypeInformation(declared);
    const pojo = unrefined(type);
    if (!(pojo instanceof PojoType))
      throw new FlinkError(`pojoType needs a class or an object type, not ${type.toString()}.`);
    const create = pojo.options.type as (new () => any) | undefined;
    const sample = create && new create();
    const names = fields.length > 0 ? fields : pojo.names.length > 0 ? pojo.names : Object.keys(sample ?? {});
    const types = names.map((name) => fieldType(pojo, name) ?? typeOfInitialValue(name, sample[name]));
    return this.read(types, { names, create }, type);
  }

  private set(options: TypedCsvOptions): this {
    Object.assign(this.options, options);
    return this;
  }

  private read<T>(types: readonly TypeInformation[], shape: CsvRecordShape, type: TypeInformation<T>): DataSource<T> {
    const positions = (this.mask ?? types.map(() => true)).flatMap((included, position) =>
      included ? [position] : [],
    );
    if (types.length === 0) throw new FlinkError("readCsvFile needs at least one field to read.");
    if (positions.length !== types.length) {
      throw new FlinkError(
        `includeFields picks ${countOf(positions.length, "column")}, but there are types for ${types.length}.`,
      );
    }
    const columns = types.map((type, index) => ({ position: positions[index], type }));
    const source = this.env.readFile(new TypedCsvFormat<T>({ ...this.options }, columns, shape), this.path);
    source.name("CSV File").returns(type);
    return source;
  }
}

function typeOfInitialValue(name: string, value: any): TypeInformation {
  const type = value === undefined || value === null ? undefined : toTypeInformation(value.constructor);
  if (type?.isBasicType()) return type;
  throw new FlinkError(`The type of the field "${name}" is not known.`, {
    hint: `Give it an initial value, as in ${name} = 0, or pass Types.POJO(TheClass, { ${name}: Types.INT }).`,
  });
}
