import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";

const CUSTOMERS = new Map([
  ["/customers/1", { name: "Ann", country: "NO" }],
  ["/customers/2", { name: "Bob", country: "NZ" }],
  ["/customers/3", { name: "Cat", country: "PT" }],
]);

/** Stands in for a real service: it takes a moment to answer, and fails the first request for each customer. */
export async function startService() {
  const asked = new Set<string>();
  const server = createServer(({ url = "" }, response) => {
    const customer = CUSTOMERS.get(url);
    const status = !asked.has(url) ? 503 : customer ? 200 : 404;
    asked.add(url);
    setTimeout(() => response.writeHead(status).end(JSON.stringify(customer)), 20);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    stop: () => server.close().closeAllConnections(),
  };
}
