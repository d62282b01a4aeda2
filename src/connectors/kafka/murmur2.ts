const SEED = 0x9747b28c;
const MIXER = 0x5bd1e995;

/** The hash by which Kafka's Java producer picks the partition of a key. It is never negative. */
export function murmur2(bytes: Uint8Array): number {
  const whole = bytes.length & ~3;
  let hash = SEED ^ bytes.length;
  for (let at = 0; at < whole; at += 4) {
    const word = Math.imul(bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24), MIXER);
    hash = Math.imul(hash, MIXER) ^ Math.imul(word ^ (word >>> 24), MIXER);
  }
  if (whole < bytes.length) {
    for (let at = whole; at < bytes.length; at++) hash ^= bytes[at] << (8 * (at - whole));
    hash = Math.imul(hash, MIXER);
  }
  hash = Math.imul(hash ^ (hash >>> 13), MIXER);
  return (hash ^ (hash >>> 15)) & 0x7fffffff;
}
