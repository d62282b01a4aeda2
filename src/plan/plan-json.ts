import type { Plan } from "./plan.js";

/** The plan as Flink's `getExecutionPlan` prints it, down to its ids and white space. */
export function planJson(plan: Plan): string {
  // Flink adds a sink's writer after the program's own transformations, so it gets an id above theirs.
  let lastId = plan.nodes.reduce((highest, { id }) => Math.max(highest, id), 0);
  const nodes = plan.nodes.map((node) => {
    const predecessors = plan.edges
      .filter((edge) => edge.to === node.id)
      .map((edge) => ({ id: edge.from, ship_strategy: edge.strategy, side: "second" }));
    const pact =
      node.role === "source" ? "Data Source" : node.role === "sink" && !node.writer ? "Data Sink" : "Operator";
    return {
      id: node.writer ? ++lastId : node.id,
      type: node.name,
      pact,
      contents: node.description,
      parallelism: node.parallelism,
      ...(predecessors.length > 0 && { predecessors }),
    };
  });
  const isSink = (node: { pact: string }) => Number(node.pact === "Data Sink");
  return jackson({ nodes: nodes.sort((a, b) => isSink(a) - isSink(b) || a.id - b.id) }, "");
}

function jackson(value: unknown, indent: string): string {
  if (Array.isArray(value)) return `[ ${value.map((item) => jackson(item, indent)).join(", ")} ]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const inner = `${indent}  `;
  const fields = Object.entries(value).map(([name, field]) => `${inner}"${name}" : ${jackson(field, inner)}`);
  return `{\n${fields.join(",\n")}\n${indent}}`;
}
