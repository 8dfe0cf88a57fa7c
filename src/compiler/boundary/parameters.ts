// What a function's parameters are called, and which of a call's values it can see.
import type { Request } from "../front/program.js";
import { unitOf } from "../front/units.js";

export class Parameters {
  readonly names: readonly string[];
  /** Whether each has a default value. */
  readonly defaults: readonly boolean[];
  readonly usesThis: boolean;
  /** How many arguments it can see, unless it can see any number. */
  readonly seen: number | undefined;

  constructor(private readonly request: Request) {
    const { fn, params, settings } = request;
    const unit = unitOf(fn);
    const skipped = Number(settings.isKernel);
    this.names = unit.paramNames.slice(skipped);
    this.defaults = unit.params.slice(skipped).map(({ type }) => type === "AssignmentPattern");
    this.usesThis = unit.usesThis && !params;
    this.seen = unit.isVariadic ? undefined : this.names.length;
  }

  /** What messages call an argument. */
  placeOf(index: number): string {
    const name = this.names[index];
    return `${name ? `the parameter "${name}"` : `argument ${index + 1}`} of ${this.request.name}`;
  }
}
