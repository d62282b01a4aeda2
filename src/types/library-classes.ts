// Registers the library's record classes, so that a thread can read them before it has made one.
import "./either.js";
import "./row.js";
import "./try.js";
import "./values.js";
