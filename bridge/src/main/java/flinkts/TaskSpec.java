package flinkts;

import java.io.Serializable;

/** What the subtasks of one vertex are told. */
final class TaskSpec implements Serializable {
  private static final long serialVersionUID = 1;

  final JobSpec job;
  final int index;
  final JobSpec.Vertex vertex;
  final boolean batch;
  /** The cluster's own configuration may have turned it on. */
  final boolean checkpointing;

  TaskSpec(JobSpec job, int index, boolean batch, boolean checkpointing) {
    this.job = job;
    this.index = index;
    this.vertex = job.vertices.get(index);
    this.batch = batch;
    this.checkpointing = checkpointing;
  }

  /** In BATCH there are no snapshots, so state never leaves Node. */
  boolean holdsKeyedState() {
    return vertex.keyed && !batch;
  }
}
