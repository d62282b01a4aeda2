/** Rows in aligned columns. Columns from `firstNumeric` on are aligned to the right. */
export function formatTable(rows: readonly (readonly string[])[], firstNumeric = Infinity): string[] {
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number) =>
    column < firstNumeric ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join("  ").trimEnd());
}

/** A block with Flink's heading and closing line. */
export function framed(title: string, lines: readonly string[]): string[] {
  const heading = ` ${title} `;
  return [heading.padStart(Math.floor((62 + heading.length) / 2), "-").padEnd(62, "-"), ...lines, "-".repeat(62)];
}
