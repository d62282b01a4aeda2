import { grown } from "../../../state/heap/grown.js";
import { prefetchDoubles } from "../../../values/v8/prefetch.js";
import { Code } from "../../expressions/code.js";
import { isPrimitive, isString, type SqlType } from "../../types/sql-type.js";
import type { SqlRow } from "../../types/sql-value.js";
import { stringDetacher } from "../rows.js";

const PAGE_ROWS = 128;
/** A row with a longer string stays an object. */
const LONGEST_PACKED = 1 << 12;
/** Bounds the text of a page. */
const MOST_COLUMNS = 200;

/** For each row, a link to the key's row before it, and then a number for each column, which is NaN for NULL. */
interface Page {
  readonly numbers: number[];
  /** All the strings. The number of one is its start times `LONGEST_PACKED`, plus its length. */
  text: string;
  /** The rows that are not packed: all of the newest page, and of the others those that do not fit. */
  rows: (SqlRow | undefined)[] | undefined;
  live: number;
}

/** Writes a row's numbers from `at` and adds to `parts`. Gives the new length of the text, or -1 if it does not fit. */
type Pack = (row: SqlRow, numbers: number[], at: number, parts: string[], length: number) => number;
type Unpack = (numbers: readonly number[], at: number, text: string) => SqlRow;

function packer(types: readonly SqlType[]): Pack {
  const tests = types.map((type, index) => {
    const value = `row[${index}]`;
    if (isString(type)) return `typeof ${value} === "string" && ${value}.length < ${LONGEST_PACKED}`;
    return type.kind === "BOOLEAN"
      ? `typeof ${value} === "boolean"`
      : `typeof ${value} === "number" && !isNaN(${value})`;
  });
  const stores = types.map((type, index) => {
    const number = isString(type) ? `length * ${LONGEST_PACKED} + v.length` : "+v";
    const part = isString(type) ? "if (v !== null) { parts.push(v); length += v.length; }" : "";
    return `v = row[${index}]; numbers[at + ${index}] = v === null ? NaN : ${number}; ${part}`;
  });
  return new Code().build(`return (row, numbers, at, parts, length) => {
    ${tests.map((test, index) => `if (!(${test}) && row[${index}] !== null) return -1;`).join("\n")}
    let v; ${stores.join("\n")} return length; };`);
}

function unpacker(types: readonly SqlType[]): Unpack {
  const part = `text.substring((start = Math.floor(v / ${LONGEST_PACKED})), start + (v % ${LONGEST_PACKED}))`;
  const values = types.map(
    (type, index) =>
      `isNaN((v = numbers[at + ${index}])) ? null : ${isString(type) ? part : type.kind === "BOOLEAN" ? "v === 1" : "v"}`,
  );
  return new Code().build(`return (numbers, at, text) => { let v, start; return [${values.join(", ")}]; };`);
}

/**
 * The rows of each slot, in the order that they came. A row of its own is half a dozen objects, each of which the
 * garbage collector copies twice and then visits for ever; here a page of rows is one array of numbers and one string.
 * Both are on the heap, so its limit holds for them.
 */
export class RowLog {
  private readonly pages: (Page | undefined)[] = [];
  /** By slot: a link to its last row. A link is the number of a row, counted from 1. */
  private lasts = new Float64Array(16);
  private count = 0;
  private readonly stride: number;
  private readonly blank: readonly number[];
  private readonly pack: Pack;
  private readonly unpack: Unpack;
  private readonly detached: (row: SqlRow) => SqlRow;

  static suits(types: readonly SqlType[]): boolean {
    return types.length <= MOST_COLUMNS && types.every((type) => isPrimitive(type) && type.kind !== "VARIANT");
  }

  constructor(types: readonly SqlType[]) {
    this.stride = 1 + types.length;
    this.blank = Array.from({ length: PAGE_ROWS * this.stride }, () => NaN);
    this.pack = packer(types);
    this.unpack = unpacker(types);
    this.detached = stringDetacher({ types, updating: false });
  }

  has(slot: number): boolean {
    return slot >= 0 && slot < this.lasts.length && this.lasts[slot] > 0;
  }

  add(slot: number, row: SqlRow): void {
    if (slot >= this.lasts.length) this.lasts = grown(this.lasts, 2 * slot);
    const { pages, lasts } = this;
    if (this.count === pages.length * PAGE_ROWS)
      pages.push({ numbers: this.blank.slice(), text: "", rows: [], live: 0 });
    const page = pages[pages.length - 1]!;
    const { length } = page.rows!;
    page.rows!.push(row);
    page.numbers[length * this.stride] = lasts[slot];
    page.live++;
    lasts[slot] = ++this.count;
    if (length + 1 === PAGE_ROWS) this.seal(page);
  }

  rowsAt(slot: number): SqlRow[] {
    return this.read(slot, false);
  }

  /** Leaves the slot empty. A page is freed with its last row. */
  take(slot: number): SqlRow[] {
    const rows = this.read(slot, true);
    this.lasts[slot] = 0;
    return rows;
  }

  prefetch(slots: Int32Array, count: number): void {
    prefetchDoubles(this.lasts, 1, slots, count);
  }

  private read(slot: number, removes: boolean): SqlRow[] {
    const rows: SqlRow[] = [];
    for (let link = this.lasts[slot]; link > 0;) {
      const number = Math.floor((link - 1) / PAGE_ROWS);
      const index = (link - 1 - number * PAGE_ROWS) | 0;
      const page = this.pages[number]!;
      const whole = page.rows?.[index];
      link = page.numbers[index * this.stride];
      rows.push(whole ? this.detached(whole) : this.unpack(page.numbers, index * this.stride + 1, page.text));
      if (!removes) continue;
      if (whole) page.rows![index] = undefined;
      if (--page.live === 0 && this.count >= (number + 1) * PAGE_ROWS) this.pages[number] = undefined;
    }
    return rows.reverse();
  }

  private seal(page: Page): void {
    const rows = page.rows!;
    // Joining a single part would give that part, and with it the block that it was cut from.
    const parts = [" "];
    let [length, misfits] = [1, 0];
    for (let index = 0; index < PAGE_ROWS; index++) {
      const row = rows[index];
      if (row === undefined) continue;
      const longer = this.pack(row, page.numbers, index * this.stride + 1, parts, length);
      rows[index] = longer < 0 ? this.detached(row) : undefined;
      if (longer < 0) misfits++;
      else length = longer;
    }
    page.text = parts.join("");
    if (misfits === 0) page.rows = undefined;
  }
}
