import { createServer } from "node:http";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { projectRoot, scratch } from "../../support/cli.js";

const functions = (port) => `import Big from "big.js";

export const doubled = (text: string): string => new Big(text.slice(1)).times(2).toFixed(2);

export function* letters(word: string): Generator<string> {
  yield* word;
}

export class Joined {
  createAccumulator() { return new Set<string>(); }
  accumulate(seen: Set<string>, letter: string) { seen.add(letter); }
  getValue(seen: Set<string>): string { return [...seen].sort().join(""); }
}

export async function fetchUser(id: number) {
  const response = await fetch("http://127.0.0.1:${port}/" + id);
  return response.status === 404 ? null : response.json();
}

export async function shout(name: string): Promise<string> {
  return name.toUpperCase();
}`;

const script = (folder) => `
${["doubled", "letters", "Joined", "fetchUser", "shout"]
  .map((name) => `CREATE FUNCTION ${name} AS './functions.ts' LANGUAGE TYPESCRIPT;`)
  .join("\n")}
CREATE TABLE orders (seen AS PROCTIME()) WITH ('connector' = 'filesystem', 'path' = '${folder}/orders.csv');
CREATE TABLE users (id BIGINT PRIMARY KEY NOT ENFORCED, name STRING) WITH ('connector' = 'function', 'function' = 'fetchUser');
CREATE TABLE shown (name STRING, price STRING, letters STRING) WITH ('connector' = 'print');
INSERT INTO shown
SELECT /*+ LOOKUP('table' = 'u', 'retry-predicate' = 'lookup_miss', 'retry-strategy' = 'fixed_delay',
                  'fixed-delay' = '10 ms', 'max-attempts' = '2') */ shout(u.name), doubled(price), Joined(letter)
FROM orders AS o JOIN users FOR SYSTEM_TIME AS OF o.seen AS u ON o.customer = u.id,
  LATERAL TABLE(letters(item)) AS l (letter)
GROUP BY u.name, price;`;

export function itRunsSqlFunctions(cluster) {
  it("calls a script's functions of each kind on an inferred table, and asks again after a miss", async () => {
    const asked = [];
    const server = createServer(({ url }, response) => {
      const isKnown = url !== "/3" && asked.includes(url);
      asked.push(url);
      response.writeHead(isKnown ? 200 : 404).end(JSON.stringify({ name: `user${url}` }));
    }).listen(0, "127.0.0.1");
    try {
      await once(server, "listening");
      const folder = scratch({
        "functions.ts": functions(server.address().port),
        "orders.csv": "customer,item,price\n1,tea,$1.10\n2,jam,$2\n3,oil,$3\n",
      });
      symlinkSync(join(projectRoot, "node_modules"), join(folder, "node_modules"));
      const file = join(scratch({ "job.sql": script(folder) }), "job.sql");
      const printed = await cluster.succeed(["run", "-p", "2", file], { cwd: folder });
      expect(printed.match(/\+U\[.*, \w{3}\]/g)).to.have.members(["+U[USER/1, 2.20, aet]", "+U[USER/2, 4.00, ajm]"]);
      expect(asked.sort()).to.deep.equal(["/1", "/1", "/2", "/2", "/3", "/3", "/3"]);
    } finally {
      server.close();
      server.closeAllConnections();
    }
  });
}
