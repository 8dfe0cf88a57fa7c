// The functions of a package that were compiled from JavaScript.
import { Dispatcher } from "../../compiler/boundary/dispatcher.js";
import { elementwise, repeated, type ScalarSignature } from "../../compiler/boundary/elementwise.js";
import { plainCheck } from "../../compiler/boundary/plain-checks.js";
import type { Caller } from "../../compiler/boundary/quick-call.js";
import type { Prepared, Version } from "../../compiler/boundary/version.js";
import { describe } from "../../ir/errors.js";
import { disposedError, type TypedArray } from "../../runtime/reference.js";
import type { LoadedCode } from "./code.js";
import type { CompiledFunction, StoredPlan } from "./format.js";
import { whyNoneFits } from "./misfits.js";
import { restoreVersion, type ValueOf } from "./plans.js";

/** What the functions of one package share. */
export interface Package {
  readonly code: LoadedCode;
  readonly valueOf: ValueOf;
  describe<Description>(unit: number): Description;
}

class PackedVersions extends Dispatcher {
  private readonly library = { isDisposed: false };

  constructor(
    private readonly fn: CompiledFunction,
    private readonly owner: Package,
  ) {
    super(fn.name, owner.code.machine);
    this.kinds = fn.kinds;
    this.defaults = fn.defaults;
    this.checks = fn.params?.map(plainCheck);
  }

  placeOf(index: number): string {
    return this.fn.places[index];
  }

  dispose(): void {
    this.isDisposed = this.library.isDisposed = true;
  }

  protected override prepare(self: unknown, args: readonly unknown[]): [Version, Prepared] {
    if (this.all.length === 0) {
      const { owner, library } = this;
      const restore = (unit: number): Version =>
        restoreVersion(owner.code, unit, owner.describe<StoredPlan>(unit), owner.valueOf, library);
      for (const version of this.fn.units.map(restore).reverse()) this.putFirst(version);
    }
    return super.prepare(self, args);
  }

  protected versionFor(self: unknown, args: readonly unknown[]): never {
    const { name, paramNames, signatures } = this.fn;
    const plans = this.all.map(({ plan }) => plan);
    const cause = whyNoneFits(plans, this.owner.code.machine, paramNames, self, args);
    throw new TypeError(
      `${name} was not packed for this call (${args.map(describe).join(", ")}): ${cause}. ` +
        `It was packed for ${signatures.join(" and ")}. To add a kind of call, make one before packing`,
    );
  }
}

const disposable = (call: Caller, dispose: () => void): Caller =>
  Object.assign(call, { dispose }, Symbol.dispose && { [Symbol.dispose]: dispose });

export function compiledFunction(fn: CompiledFunction, hasAsync: boolean, owner: Package): Caller {
  const versions = new PackedVersions(fn, owner);
  return disposable(hasAsync ? versions.makeCallerWithAsync() : versions.makeCaller(), () => versions.dispose());
}

export function vectorizedFunction(
  signature: ScalarSignature,
  loops: Readonly<Record<string, CompiledFunction>>,
  owner: Package,
): Caller {
  const callers = new Map(Object.entries(loops).map(([mix, fn]) => [mix, compiledFunction(fn, false, owner)]));
  const count = signature.params.length;
  /** For a mix that has no loop of its own, each scalar becomes an array. */
  const withArrays: Caller = (...all) => {
    const output = all[count] as TypedArray;
    const length = ArrayBuffer.isView(output) ? output.length : 0;
    const arrays = all
      .slice(0, count)
      .map((each, index) => (ArrayBuffer.isView(each) ? each : repeated(signature, index, each, length)));
    return (callers.get(arrays.map(() => true).join()) as Caller)(...arrays, output, output === arrays[0]);
  };
  const callLoop = elementwise(signature, (isArray) => callers.get(isArray.join()) ?? withArrays);
  let isDisposed = false;
  const call: Caller = (...all) => {
    if (isDisposed) throw disposedError(`cannot call ${signature.name}: the compiled function`);
    return callLoop(...all);
  };
  return disposable(call, () => void (isDisposed = true));
}
