import { FlinkError } from "../../errors/flink-error.js";
import { nameOf } from "../expressions/cast.js";
import { javaFormatter } from "../types/java-text.js";
import { isTimestamp, type Field } from "../types/sql-type.js";
import type { SqlValue } from "../types/sql-value.js";
import { textParser } from "../types/text-parsers.js";
import { wireParser } from "./formats/wire-text.js";

/** The characters that Hive and Flink write as `%XX` in the name of a partition's folder. */
const SPECIAL = /[^ -~\u0080-\uffff]|["#%'*/:=?\\{}[\]^]/g;

export const escapeName = (text: string): string =>
  text.replace(SPECIAL, (special) => `%${special.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);

const unescapeName = (text: string) =>
  text.replace(/%([\dA-F]{2})/gi, (_, code) => String.fromCharCode(parseInt(code, 16)));

/** Names a folder such as `day=2024-03-01`. NULL and the empty string both go to the default partition. */
export function folderNamer({ name, type }: Field, defaultName: string): (value: SqlValue) => string {
  const format = javaFormatter(type);
  return (value) => `${escapeName(name)}=${escapeName(value === null || value === "" ? defaultName : format(value))}`;
}

/** The value of a partition column for the file at `path`. */
export function partitionValue(path: string, { name, type }: Field, defaultName: string): SqlValue {
  const prefix = `${escapeName(name)}=`;
  const folder = path
    .split(/[/\\]/)
    .slice(0, -1)
    .findLast((part) => part.startsWith(prefix));
  if (folder === undefined) {
    throw new FlinkError(`${path} is not in a folder for the partition column '${name}'.`, {
      hint: `The files of a partitioned table lie in folders such as ${prefix}value.`,
    });
  }
  const text = unescapeName(folder.slice(prefix.length));
  if (text === defaultName) return null;
  const value = (isTimestamp(type) ? wireParser(type, "T")!(text) : undefined) ?? textParser(type, "UTC")?.(text);
  if (value !== undefined) return value;
  throw new FlinkError(`The folder ${folder} of ${path} does not name a valid ${nameOf(type)}.`);
}
