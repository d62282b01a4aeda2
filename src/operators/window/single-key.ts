/** The key of every record in `windowAll`. */
export function singleKey(): number {
  return 0;
}
