import { BaseSequencer } from "vitest/node";

// A worker grows with each header that it reads, and a large process is slow to start another. So the tests that start
// the most tools come first. The compiler's start few, and end the run with short files that keep both workers busy.
const order = [
  "ir",
  "toolchain",
  "codegen",
  "runtime",
  "faults",
  "cli",
  "testing",
  "pack",
  "c",
  "headers",
  "bindgen",
  "compiler",
];

/** A file in none of these folders comes first. */
const placeOf = ({ moduleId }) => order.indexOf(moduleId.split("/").at(-2));

/** Within a folder, vitest's own order stays: the slowest of the last run first, or else the largest. */
export class Sequencer extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).toSorted((a, b) => placeOf(a) - placeOf(b));
  }
}
