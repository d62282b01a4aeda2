/** "1 record", "2 records". `show` writes the number. */
export function countOf(count: number, noun: string, show: (count: number) => string = String): string {
  return `${show(count)} ${noun}${count === 1 ? "" : "s"}`;
}
