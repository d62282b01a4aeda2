import { createHash, randomBytes } from "node:crypto";

export function shortHash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 8);
}

/**
 * The id in the names of one writer's files. It looks like the UUID that Flink puts there, but starts with the lineage,
 * which a sink keeps through all restores, and with the attempt that wrote it.
 */
export class WriterId {
  readonly text: string;
  private readonly attemptPrefix: string;

  constructor(
    readonly lineage: string,
    attempt: string,
  ) {
    const [hash, random] = [shortHash(attempt), randomBytes(8).toString("hex")];
    this.attemptPrefix = `${lineage}-${hash.slice(0, 4)}-${hash.slice(4)}-`;
    this.text = `${this.attemptPrefix}${random.slice(0, 4)}-${random.slice(4)}`;
  }

  /** Whether another attempt or run of this same sink made the file. */
  isPredecessor(name: string): boolean {
    return name.includes(`-${this.lineage}-`) && !name.includes(this.attemptPrefix);
  }
}
