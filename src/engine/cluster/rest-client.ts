import { readFileSync } from "node:fs";
import * as http from "node:http";
import * as https from "node:https";
import type { Configuration } from "../../config/configuration.js";
import { ClusterOptions } from "../../config/options/cluster.js";
import { RestOptions } from "../../config/options/rest.js";
import { Backoff } from "../../connectors/outage.js";
import { FlinkError, messageOf } from "../../errors/flink-error.js";
import { rootCause } from "./remote-failure.js";

/** Submitting runs the job's `main` in the JobManager, which takes a while on a busy machine. */
const IDLE_TIMEOUT_MS = 120_000;

/** A request failed. Without a status, it is unknown whether the cluster acted on it. */
export class RestError extends FlinkError {
  constructor(
    message: string,
    readonly status: number | undefined,
    /** What Flink answered, usually a Java stack trace. */
    readonly trace: string,
    hint?: string,
  ) {
    super(message, { hint });
  }

  /** The cluster, or a proxy before it, may answer differently in a moment. */
  get isTransient(): boolean {
    return this.status === undefined || this.status > 501;
  }
}

interface Upload {
  readonly type: string;
  readonly bytes: Uint8Array;
}

/** Flink's REST API. */
export class RestClient {
  readonly url: string;
  private readonly headers: Record<string, string> = {};
  private readonly agent: http.Agent;

  constructor(private readonly configuration: Configuration) {
    const host = configuration.get(RestOptions.address);
    if (!host) throw new FlinkError("No cluster was named.", { hint: "Add -m host:port, or set rest.address." });
    const ssl = configuration.get(ClusterOptions.ssl);
    const path = configuration.get(ClusterOptions.path).replace(/^\/*/, "/").replace(/\/$/, "");
    const authority = `${/^[^[].*:/.test(host) ? `[${host}]` : host}:${configuration.get(RestOptions.port)}`;
    this.url = `${ssl ? "https" : "http"}://${authority}${path}`;
    this.agent = ssl ? new https.Agent({ keepAlive: true, ca: this.trusted() }) : new http.Agent({ keepAlive: true });
    for (const line of process.env.FLINK_REST_CLIENT_HEADERS?.split("\n") ?? []) {
      const colon = line.indexOf(":");
      if (colon > 0) this.headers[line.slice(0, colon).trim().toLowerCase()] = line.slice(colon + 1).trim();
    }
    const authorization = configuration.get(ClusterOptions.authorization);
    if (authorization) this.headers.authorization = authorization;
  }

  /** Sends a request once, and resolves to the JSON of the answer. */
  request(method: string, path: string, body?: object, signal?: AbortSignal): Promise<any> {
    return this.send(
      method,
      path,
      body && { type: "application/json", bytes: Buffer.from(JSON.stringify(body)) },
      signal,
    );
  }

  /** For requests that may be repeated, to a cluster that has answered before: outlasts a restart of its JobManager. */
  async insist<T>(attempt: () => Promise<T>): Promise<T> {
    const patienceMs = this.configuration.get(ClusterOptions.retryTimeout);
    for (const backoff = new Backoff(); ; await backoff.wait()) {
      try {
        return await attempt();
      } catch (error) {
        if (!(error instanceof RestError && error.isTransient) || backoff.elapsedMs > patienceMs) throw error;
      }
    }
  }

  get(path: string): Promise<any> {
    return this.insist(() => this.request("GET", path));
  }

  upload(path: string, field: string, fileName: string, bytes: Uint8Array): Promise<any> {
    const boundary = `flink-ts-${crypto.randomUUID()}`;
    const head = `--${boundary}\r\nContent-Disposition: form-data; name="${field}"; filename="${fileName}"\r\n`;
    const parts = [`${head}Content-Type: application/x-java-archive\r\n\r\n`, bytes, `\r\n--${boundary}--\r\n`];
    const form = Buffer.concat(parts.map((part) => (typeof part === "string" ? Buffer.from(part) : part)));
    return this.send("POST", path, { type: `multipart/form-data; boundary=${boundary}`, bytes: form });
  }

  private trusted(): Buffer | undefined {
    const file = this.configuration.get(ClusterOptions.caFile);
    try {
      return file === undefined ? undefined : readFileSync(file);
    } catch (error) {
      throw new FlinkError(`Cannot read ${ClusterOptions.caFile.key}: ${messageOf(error)}`);
    }
  }

  private async send(method: string, path: string, body: Upload | undefined, signal?: AbortSignal): Promise<any> {
    const { status, text } = await this.exchange(method, path, body, signal).catch((error) => {
      throw this.unreachable(error);
    });
    if (status === 401 || status === 403) {
      const hint = `Give the header with -D${ClusterOptions.authorization.key}="Bearer ...", or in FLINK_REST_CLIENT_HEADERS.`;
      throw new RestError(`The cluster at ${this.url} refused access (HTTP ${status}).`, status, text, hint);
    }
    let answer;
    try {
      answer = JSON.parse(text);
    } catch {
      const hint = "Name the JobManager's REST port, which also serves Flink's web UI.";
      throw new RestError(`${this.url} does not answer as Flink does (HTTP ${status}).`, status, text, hint);
    }
    if (status < 300) return answer;
    const trace = Array.isArray(answer?.errors) ? answer.errors.join("\n") : text;
    throw new RestError(`The cluster answered: ${rootCause(trace)}`, status, trace);
  }

  private exchange(
    method: string,
    path: string,
    body: Upload | undefined,
    signal?: AbortSignal,
  ): Promise<{ status: number; text: string }> {
    const headers = {
      ...this.headers,
      ...(body && { "content-type": body.type }),
      "content-length": body?.bytes.length ?? 0,
    };
    const timeout = this.configuration.get(ClusterOptions.connectionTimeout);
    return new Promise((resolve, reject) => {
      const transport = this.agent instanceof https.Agent ? https : http;
      const request = transport.request(
        this.url + path,
        { method, headers, agent: this.agent, timeout, signal },
        (response) => {
          response
            .toArray()
            .then(
              (chunks) => resolve({ status: response.statusCode!, text: Buffer.concat(chunks).toString() }),
              reject,
            );
        },
      );
      // This one applies once there is a connection.
      request.setTimeout(method === "GET" ? Math.max(timeout, 30_000) : IDLE_TIMEOUT_MS, () =>
        request.destroy(new Error("timed out")),
      );
      request.on("error", reject).end(body?.bytes);
    });
  }

  private unreachable(error: NodeJS.ErrnoException): RestError {
    const reason = error.message || error.code;
    const hint = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(error.code ?? "")
      ? `To trust its certificate, name it or its issuer with -D${ClusterOptions.caFile.key}=FILE.`
      : "Check that the cluster is running, that this is its REST address, and whether it speaks HTTP or HTTPS.";
    return new RestError(`Cannot reach a Flink cluster at ${this.url}: ${reason}`, undefined, "", hint);
  }
}
