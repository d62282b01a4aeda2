import { sum } from "../measure.js";
import { jobMetrics, type Metrics, taskMetrics } from "../flink-metrics.js";
import { metricsReply } from "../probes.js";
import { accumulatorsOf, type ServedJobs } from "../served-jobs.js";
import { type Task, tasksOf } from "../tasks.js";
import { type Call, HttpError, type Routes } from "./http.js";
import * as documents from "./job-documents.js";

/** The release whose REST API this follows. */
const FLINK_VERSION = "2.3.0";

/** The part of Flink's REST API that only reads, and Prometheus' page. */
export function jobRoutes(jobs: ServedJobs): Routes {
  const job = ({ params }: Call) => jobs.get(params.job);
  const vertex = (call: Call): Task => {
    const task = tasksOf(job(call)).find(({ id }) => id === call.params.vertex);
    if (!task) throw new HttpError(404, `Vertex ${call.params.vertex} not found`);
    return task;
  };
  const jobsThatAre = (status: string) => jobs.all().filter(({ view }) => view.status === status).length;

  return {
    "GET /metrics": () => metricsReply(jobs.all()),
    "GET /config": () => ({
      "refresh-interval": 1000,
      "flink-version": FLINK_VERSION,
      "flink-revision": "flink-ts",
      features: { "web-submit": false, "web-cancel": true },
    }),
    "GET /overview": () => {
      const running = jobs.all().filter(({ outcome }) => !outcome);
      return {
        taskmanagers: 1,
        "slots-total": sum(running, ({ plan }) => Math.max(...plan.nodes.map(({ parallelism }) => parallelism))),
        "slots-available": 0,
        "jobs-running": running.length,
        "jobs-finished": jobsThatAre("FINISHED"),
        "jobs-cancelled": jobsThatAre("CANCELED"),
        "jobs-failed": jobsThatAre("FAILED"),
        "flink-version": FLINK_VERSION,
      };
    },
    "GET /jobmanager/config": () =>
      jobs
        .all()
        .at(-1)!
        .options.map(([key, value]) => ({ key, value })),
    "GET /jobs": () => ({ jobs: jobs.all().map(({ view }) => ({ id: view.id, status: view.status })) }),
    "GET /jobs/overview": () => ({ jobs: jobs.all().map(documents.jobOverview) }),
    "GET /jobs/:job": (call) => documents.jobDetails(job(call)),
    "GET /jobs/:job/status": async (call) => {
      const { handle, outcome } = job(call);
      jobs.polled(`status ${handle.id}`, outcome !== undefined);
      return { status: outcome?.status ?? (await handle.status()) };
    },
    "GET /jobs/:job/execution-result": (call) => {
      const monitor = job(call);
      jobs.polled(`result ${monitor.handle.id}`, monitor.outcome !== undefined);
      return documents.executionResult(monitor);
    },
    "GET /jobs/:job/plan": (call) => ({ plan: documents.jobPlan(job(call)) }),
    "GET /jobs/:job/exceptions": (call) => documents.exceptions(job(call)),
    "GET /jobs/:job/checkpoints": (call) => documents.checkpointStatistics(job(call)),
    "GET /jobs/:job/accumulators": async (call) => ({
      "job-accumulators": [],
      "user-task-accumulators": await accumulatorsOf(job(call)),
      "serialized-user-task-accumulators": {},
    }),
    "GET /jobs/:job/metrics": (call) => select(call, jobMetrics(job(call))),
    "GET /jobs/:job/vertices/:vertex": (call) => documents.vertexDetails(job(call), vertex(call)),
    "GET /jobs/:job/vertices/:vertex/backpressure": (call) => documents.backpressure(vertex(call)),
    "GET /jobs/:job/vertices/:vertex/metrics": (call) => select(call, vertexMetrics(vertex(call))),
    "GET /jobs/:job/vertices/:vertex/watermarks": (call) =>
      Object.entries(vertexMetrics(vertex(call)))
        .filter(([id]) => id.endsWith(".currentInputWatermark"))
        .map(([id, value]) => ({ id, value })),
  };
}

function vertexMetrics({ subtasks }: Task): Metrics {
  return Object.fromEntries(
    subtasks.flatMap((subtask) =>
      Object.entries(taskMetrics(subtask)).map(([name, value]) => [`${subtask.index}.${name}`, value]),
    ),
  );
}

/** The names of all metrics, or with `?get=a,b` the values of those. */
function select({ url }: Call, metrics: Metrics): object[] {
  const wanted = url.searchParams.get("get")?.split(",");
  if (!wanted) return Object.keys(metrics).map((id) => ({ id }));
  return wanted.filter((id) => Object.hasOwn(metrics, id)).map((id) => ({ id, value: String(metrics[id]) }));
}
