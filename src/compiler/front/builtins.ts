// JavaScript's own functions that compiled code may call, by their paths.
import type { Instruction } from "../hir/graph.js";
import { isNullish } from "../hir/types.js";
import { functionMethods } from "../library/methods/functions.js";
import { callMethod, callValue, callWithItems } from "./calls.js";
import type { Builtin } from "./emit.js";
import { listBuiltins } from "./list-builtins.js";
import { argumentAt, numberBuiltins } from "./number-builtins.js";
import { objectBuiltins } from "./object-builtins.js";
import { folded, textMaker } from "./text-builtins.js";

/**
 * Whether to work a call out while compiling, when its arguments are constants. `charCodeAt` is left out, since loops
 * call it most.
 */
const isWorthFolding = (path: string): boolean => path.startsWith("String.prototype.") && !path.endsWith(".charCodeAt");

export function builtinAt(path: string, fn: object): Builtin | undefined {
  if (!Object.hasOwn(builtins, path)) return textMaker(path, fn);
  const builtin = builtins[path];
  if (!isWorthFolding(path)) return builtin;
  const call: Builtin["call"] = (cx, self, args) =>
    folded(cx, fn, [self, ...args], (cx, self, ...args) => builtin.call?.(cx, self, args) as Instruction);
  return { ...builtin, call };
}

const builtins: Record<string, Builtin> = {
  ...numberBuiltins,
  ...listBuiltins,
  ...objectBuiltins,
  "Function.prototype.call": { call: (cx, fn, args) => callValue(cx, fn, argumentAt(cx, args, 0), args.slice(1)) },
  "Function.prototype.apply": {
    call: (cx, fn, args) =>
      cx.cases(
        "apply",
        [argumentAt(cx, args, 1), fn, argumentAt(cx, args, 0)],
        isNullish,
        (cx, member, value, fn, self) =>
          callWithItems(cx, fn, self, isNullish(member) ? [] : [{ value, isSpread: true }]),
      ),
  },
  "Function.prototype.bind": { call: (cx, fn, args) => callMethod(cx, functionMethods.bind, fn, ...args) },
};
