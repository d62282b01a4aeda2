import { createHash } from "node:crypto";
import { FlinkError } from "../errors/flink-error.js";
import type { Transformation } from "./transformation.js";

/**
 * The ids by which saved state finds its operator: the `uid`, else a hash of the operator's kind, of what feeds it
 * and of how many like it came before. Parallelism, chaining and names play no part. Changing this orphans savepoints.
 */
export function assignOperatorIds(transformations: readonly Transformation[]): Map<Transformation, string> {
  const ids = new Map<Transformation, string>();
  const byUid = new Map<string, Transformation>();
  const twins = new Map<string, number>();
  for (const transformation of transformations) {
    const { uid, kind, inputs, name, site } = transformation;
    if (uid !== undefined) {
      const other = byUid.get(uid);
      if (other) {
        throw new FlinkError(`The uid "${uid}" is used by both "${other.name}" and "${name}".`, {
          operator: name,
          site,
        });
      }
      byUid.set(uid, transformation);
      ids.set(transformation, uid);
      continue;
    }
    const place = JSON.stringify([
      kind,
      inputs.map((feeds) => feeds.map((feed) => [ids.get(feed.from), feed.sideOutput])),
    ]);
    const twin = twins.get(place) ?? 0;
    twins.set(place, twin + 1);
    ids.set(transformation, createHash("sha256").update(`${twin}${place}`).digest("hex").slice(0, 32));
  }
  return ids;
}
