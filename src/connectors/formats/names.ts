/** Column names match whatever their case, spaces and punctuation: `Order ID`, `order_id` and `orderId` are one. */
export function columnKey(name: string): string {
  return name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_\-.\ufeff\u200b]/g, "");
}

/** For each wanted name, the places of a file that fit it: exactly, or else by `columnKey` among those left over. */
export function candidatePlaces(wanted: readonly string[], found: readonly string[]): number[][] {
  const exact = new Map<string, number[]>(wanted.map((name) => [name, []]));
  const loose = new Map<string, number[]>(wanted.map((name) => [columnKey(name), []]));
  found.forEach((name, place) => (exact.get(name) ?? loose.get(columnKey(name)))?.push(place));
  return wanted.map((name) => (exact.get(name)!.length > 0 ? exact.get(name)! : loose.get(columnKey(name))!));
}

/**
 * For each wanted name, its place among those of a file, or -1. Throws what `refuse` makes of the problem if a name
 * fits two columns, or a column two names.
 */
export function matchNames(
  wanted: readonly string[],
  found: readonly string[],
  refuse: (problem: string, hint: string) => Error,
): number[] {
  const either = (names: string[]) => `"${names.join('" or "')}"`;
  const hint = "Spell the name exactly as the one that is meant.";
  const takenBy = new Map<number, string>();
  return candidatePlaces(wanted, found).map((places, at) => {
    if (places.length === 0) return -1;
    const [name, columns] = [wanted[at], places.map((place) => found[place])];
    if (new Set(columns).size > 1) throw refuse(`"${name}" may be the column ${either(columns)}`, hint);
    if (columns.length > 1) throw refuse(`the column "${columns[0]}" is there twice`, "Rename one of them.");
    const rival = takenBy.get(places[0]) ?? name;
    if (rival !== name) throw refuse(`the column "${columns[0]}" may be ${either([rival, name])}`, hint);
    takenBy.set(places[0], name);
    return places[0];
  });
}
