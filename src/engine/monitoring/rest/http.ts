import type { IncomingMessage } from "node:http";
import type { ZodType } from "zod/v3";

const MAX_BODY_BYTES = 64 * 1024;

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** An answer other than JSON with status 200. */
export class Reply {
  constructor(
    readonly status: number,
    readonly body: string | Buffer,
    readonly headers: Record<string, string> = {},
  ) {}

  static json(status: number, document: unknown): Reply {
    return new Reply(status, JSON.stringify(document), { "content-type": "application/json; charset=UTF-8" });
  }
}

export interface Call {
  readonly request: IncomingMessage;
  readonly url: URL;
  /** The path's `:name` segments. */
  readonly params: Record<string, string>;
}

/** Handlers by method and path, as in `GET /jobs/:job`. The first that matches is taken. */
export type Routes = Record<string, (call: Call) => unknown>;

export async function route(routes: Routes, request: IncomingMessage, url: URL): Promise<Reply> {
  const wanted = `${request.method} ${url.pathname.replace(/^\/v1(?=\/)/, "").replace(/(?<=.)\/$/, "")}`.split("/");
  for (const [pattern, handler] of Object.entries(routes)) {
    const segments = pattern.split("/");
    if (segments.length !== wanted.length) continue;
    if (!segments.every((segment, index) => segment.startsWith(":") || segment === wanted[index])) continue;
    const params = Object.fromEntries(segments.map((segment, index) => [segment.slice(1), wanted[index]]));
    const result = await handler({ request, url, params });
    return result instanceof Reply ? result : Reply.json(200, result);
  }
  throw new HttpError(404, `Not found: ${request.method} ${url.pathname}`);
}

export async function readBody<T>(request: IncomingMessage, schema: ZodType<T>): Promise<T> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    if ((size += chunk.length) > MAX_BODY_BYTES) throw new HttpError(413, "The request is larger than 64 KiB.");
    chunks.push(chunk);
  }
  let document;
  try {
    document = JSON.parse(Buffer.concat(chunks).toString() || "{}");
  } catch {
    throw new HttpError(400, "The request is not JSON.");
  }
  const result = schema.safeParse(document);
  if (result.success) return result.data;
  throw new HttpError(400, result.error.issues.map(({ path, message }) => [...path, message].join(": ")).join("; "));
}
