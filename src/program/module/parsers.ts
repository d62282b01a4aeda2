// The build replaces this module with a bundle of what it names: see scripts/bundle-packages.js.
export { parse } from "acorn";
export { analyze } from "eslint-scope";
