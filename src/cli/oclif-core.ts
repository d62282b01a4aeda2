// The build replaces this module with a bundle of what it names: see scripts/bundle-packages.js.
export { Args, Command, Config, Flags, handle, Plugin, run, settings } from "@oclif/core";
