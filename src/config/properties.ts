const ESCAPES: Record<string, string> = { t: "\t", n: "\n", r: "\r", f: "\f" };

/** Reads the format of `java.util.Properties`. */
export function parseProperties(text: string): Map<string, string> {
  const properties = new Map<string, string>();
  const lines = text.split("\n").map((line) => line.trimStart());
  for (let index = 0; index < lines.length; index++) {
    let line = lines[index];
    if (line === "" || line.startsWith("#") || line.startsWith("!")) continue;
    while (isContinued(line)) line = line.slice(0, -1) + (lines[++index] ?? "");
    const [head, key] = /^((?:\\.|[^\\=: \t\f])*)[ \t\f]*[=:]?[ \t\f]*/s.exec(line)!;
    properties.set(unescape(key), unescape(line.slice(head.length)));
  }
  return properties;
}

function isContinued(line: string): boolean {
  let backslashes = 0;
  while (line[line.length - 1 - backslashes] === "\\") backslashes++;
  return backslashes % 2 === 1;
}

function unescape(text: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|(.))/gs, (_, code?: string, char?: string) =>
    code ? String.fromCharCode(parseInt(code, 16)) : (ESCAPES[char!] ?? char),
  );
}
