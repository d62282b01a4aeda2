import { holdsSecret, isSecretName } from "../../errors/masking.js";

const REFERENCE = /\$\{(env|file):[^}]+\}/g;

/** A reference in one part of a URL does not hide a password that is written out in another. */
function showsSecret(key: string, value: string): boolean {
  const written = value.replace(REFERENCE, "");
  return written === value ? holdsSecret(key, value) : !isSecretName(key) && holdsSecret(key, written);
}

/** Puts `${env:OWNER_KEY}` in the place of each option that holds a secret, and names those variables. */
export function withoutSecrets(
  owner: string,
  given: Readonly<Record<string, string>>,
): { options: Record<string, string>; variables: string[] } {
  const variables: string[] = [];
  const entries = Object.entries(given).map(([key, value]) => {
    if (!showsSecret(key, value)) return [key, value];
    variables.push(`${owner}_${key}`.toUpperCase().replace(/\W+/g, "_"));
    return [key, `\${env:${variables.at(-1)}}`];
  });
  return { options: Object.fromEntries(entries), variables };
}
