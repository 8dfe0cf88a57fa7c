// The run time that each package carries as one file. It is bundled from here, with all that it uses of the boundary, and
// must import nothing: scripts/build.ts fails if it does.
export { loadCode, memoryOf } from "./load.js";
export { unpack } from "./values.js";
