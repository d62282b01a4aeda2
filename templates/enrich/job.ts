import { ParameterTool, StreamExecutionEnvironment } from "flink-ts";
import { startService } from "./service.ts";

interface Customer {
  name: string;
  country: string;
}

const params = ParameterTool.fromArgs(process.argv.slice(2));
const service = params.has("url") ? undefined : await startService();
const url = service?.url ?? params.getRequired("url");

async function fetchCustomer(id: number, signal: AbortSignal): Promise<Customer | undefined> {
  const response = await fetch(`${url}/customers/${id}`, { signal });
  if (response.ok) return (await response.json()) as Customer;
  await response.body?.cancel();
  if (response.status === 404) return undefined;
  throw new Error(`${response.url} answered ${response.status}`);
}

const env = StreamExecutionEnvironment.getExecutionEnvironment();

env
  .fromData(
    { item: "tea", customerId: 1 },
    { item: "jam", customerId: 2 },
    { item: "rice", customerId: 1 },
    { item: "eggs", customerId: 9 },
    { item: "milk", customerId: 3 },
  )
  .mapAsync(async (order, { signal }) => ({ ...order, customer: await fetchCustomer(order.customerId, signal) }), {
    capacity: 50, // requests under way at once, in each subtask
    timeout: "30s", // for all attempts together; it aborts the signal
    retry: { retries: 3, delay: "50ms" },
  })
  .map(({ item, customer }) => `${item} for ${customer ? `${customer.name} in ${customer.country}` : "a stranger"}`)
  .print();

try {
  await env.execute("enrich");
} finally {
  service?.stop();
}
