import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { type ConnectionOptions as TlsOptions, createSecureContext } from "node:tls";
import { FlinkError, messageOf } from "../../../errors/flink-error.js";
import { type KafkaSettings, saslCredentials } from "../properties.js";
import { RequestError, requestError } from "./errors.js";
import { apiVersionsV3, Connection, type ConnectionOptions, metadataV12 } from "./library.js";

/** A waiting fetch holds up whatever follows it on its connection, so fetches have connections of their own. */
export type Lane = "fetch" | "other";

/** The open connections of one subtask, by broker address. A connection that fails is made again on its next use. */
export class Connections {
  private readonly open = new Map<string, { connection: Connection; ready: Promise<void> }>();
  private readonly options: ConnectionOptions;
  private closed = false;

  constructor(private readonly settings: KafkaSettings) {
    const protocol = settings["security.protocol"];
    this.options = {
      connectTimeout: settings["socket.connection.setup.timeout.ms"],
      // A broker may take a request's own time limit before it answers.
      requestTimeout: settings["request.timeout.ms"] + settings["fetch.max.wait.ms"],
      tls: protocol.endsWith("SSL") ? tlsOptions(settings) : undefined,
      sasl: protocol.startsWith("SASL") ? saslOptions(settings) : undefined,
    };
  }

  /** Rejects only with a `RequestError`. */
  async send<T>(address: string, request: (connection: Connection) => Promise<T>, lane: Lane = "other"): Promise<T> {
    if (this.closed) throw new RequestError("CLOSED", "the job has ended", false);
    const key = `${lane} ${address}`;
    const entry = this.open.get(key) ?? this.connect(key, address);
    let connected = false;
    try {
      await entry.ready;
      connected = true;
      return await request(entry.connection);
    } catch (cause) {
      const error = requestError(cause, address);
      if (!connected || error.code === "NETWORK") this.discard(key, entry.connection);
      throw error;
    }
  }

  /** The first of these brokers to answer. */
  async anyOf(addresses: readonly string[]): Promise<string> {
    const connected = addresses.find((address) => this.open.get(`other ${address}`)?.connection.isConnected());
    if (connected) return connected;
    try {
      return await Promise.any(addresses.map((address) => this.send(address, async () => address)));
    } catch (failure) {
      const errors = (failure as AggregateError).errors as RequestError[];
      throw errors.find((error) => !error.retriable) ?? errors[0];
    }
  }

  close(): void {
    this.closed = true;
    for (const [key, { connection }] of this.open) this.discard(key, connection);
  }

  private connect(key: string, address: string) {
    const colon = address.lastIndexOf(":");
    const host = address.slice(0, colon).replace(/^\[(.*)\]$/, "$1");
    const clientId = this.settings["client.id"] ?? this.settings["client.id.prefix"] ?? "flink-ts";
    const connection = new Connection(clientId, { ...this.options, tlsServerName: !isIP(host) });
    // Pending requests are told of a failure themselves.
    connection.on("error", () => this.discard(key, connection));
    connection.on("close", () => this.discard(key, connection));
    const entry = { connection, ready: handshake(connection, host, Number(address.slice(colon + 1))) };
    this.open.set(key, entry);
    return entry;
  }

  private discard(key: string, connection: Connection): void {
    if (this.open.get(key)?.connection !== connection) return;
    this.open.delete(key);
    void connection.close();
    connection.socket?.destroy();
  }
}

/** Each request has one version, which all brokers from Kafka 3.1 on accept. That of Metadata is the youngest. */
async function handshake(connection: Connection, host: string, port: number): Promise<void> {
  await connection.connect(host, port);
  const { apiKeys } = await apiVersionsV3.api.async(connection, "flink-ts", "1");
  const { key, version } = metadataV12.api;
  if (!apiKeys.some((api) => api.apiKey === key && api.maxVersion >= version)) {
    throw new RequestError("UNSUPPORTED_VERSION", `the broker ${host}:${port} is older than Kafka 3.1`, false);
  }
}

function saslOptions(settings: KafkaSettings): ConnectionOptions["sasl"] {
  const { username, password } = saslCredentials(settings);
  // As a function, the password stays out of sight when a running source or sink is logged.
  return { mechanism: settings["sasl.mechanism"], username, password: () => password };
}

function tlsOptions(settings: KafkaSettings): TlsOptions {
  const keystore = readStore(settings, "ssl.keystore.location");
  const identity =
    settings["ssl.keystore.type"] === "PKCS12"
      ? { pfx: keystore, passphrase: settings["ssl.keystore.password"]?.reveal() }
      : {
          key: settings["ssl.keystore.key"]?.reveal() ?? keystore,
          cert: settings["ssl.keystore.certificate.chain"] ?? keystore,
          passphrase: settings["ssl.key.password"]?.reveal(),
        };
  const ca = settings["ssl.truststore.certificates"] ?? readStore(settings, "ssl.truststore.location");
  if (ca !== undefined && !ca.includes("-----BEGIN ")) {
    throw new FlinkError("Kafka's truststore holds no certificate in PEM format", {
      hint: "Convert a Java truststore with: keytool -list -rfc -keystore truststore.jks > truststore.pem",
      permanent: true,
    });
  }
  try {
    const secureContext = createSecureContext({ ca, ...identity });
    const anyHost = settings["ssl.endpoint.identification.algorithm"] === "";
    return anyHost ? { secureContext, checkServerIdentity: () => undefined } : { secureContext };
  } catch (error) {
    throw new FlinkError(`Could not load Kafka's keystore: ${messageOf(error)}`, {
      hint: "Check its password, and that ssl.keystore.type (PEM or PKCS12) is its format.",
      permanent: true,
    });
  }
}

function readStore(settings: KafkaSettings, name: `ssl.${"key" | "trust"}store.location`): Buffer | undefined {
  const path = settings[name];
  try {
    return path === undefined ? undefined : readFileSync(path);
  } catch (error) {
    throw new FlinkError(`Could not read Kafka's ${name}: ${messageOf(error)}`, { permanent: true });
  }
}
