import { Draft } from "./draft.js";
import type { Wanted } from "./cpp/wanted.js";
import { TypeWriter } from "./type-writer.js";

/** What every pass is given: the draft to add to, and what writes types into it. */
export class Generator extends Draft {
  readonly types = new TypeWriter(this);
  /** The names of a C++ header. */
  wanted: Wanted[] = [];
}
