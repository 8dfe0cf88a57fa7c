// JavaScript's own functions that compiled code may call, by their paths.
import type { Instruction } from "../hir/graph.js";
import { isNullish, type Member } from "../hir/types.js";
import { functionMethods } from "../library/methods/functions.js";
import { numberTests } from "../library/math.js";
import { logic, same } from "../library/values.js";
import { callMethod, callValue, callWithItems } from "./calls.js";
import type { Builtin, Emit } from "./emit.js";
import { listBuiltins } from "./list-builtins.js";
import { argumentAt, numberBuiltins } from "./number-builtins.js";
import { operateOnNumbers, typeOfMember } from "./operators.js";
import { folded, tagOf, textMaker } from "./text-builtins.js";

/** The methods of strings, but for the one that loops call most. */
const isWorthFolding = (path: string): boolean => path.startsWith("String.prototype.") && !path.endsWith(".charCodeAt");

export function builtinAt(path: string, fn: object): Builtin | undefined {
  if (!Object.hasOwn(builtins, path)) return textMaker(path, fn);
  const builtin = builtins[path];
  if (!isWorthFolding(path)) return builtin;
  const call: Builtin["call"] = (cx, self, args) =>
    folded(cx, fn, [self, ...args], (cx, self, ...args) => builtin.call?.(cx, self, args) as Instruction);
  return { ...builtin, call };
}

function objectIs(cx: Emit, left: Instruction, right: Instruction): Instruction {
  const isNumber = ({ kind }: Member): boolean => kind === "number";
  return cx.cases("is", [left, right], isNumber, (cx, first, left, right) =>
    cx.cases("is", [right], isNumber, (cx, second, right) => {
      const equal = cx.add(same, [left, right]);
      if (!isNumber(first) || !isNumber(second)) return equal;
      const sameSigns = cx.add(
        same,
        [left, right].map((each) => operateOnNumbers(cx, "/", cx.constant(1), each)),
      );
      const bothNaN = cx.add(
        logic,
        [left, right].map((each) => cx.add(numberTests.isNaN, [each])),
        "and",
      );
      return cx.add(logic, [cx.add(logic, [equal, sameSigns], "and"), bothNaN], "or");
    }),
  );
}

/** Bundlers call it to give each inner function its name, which compiled code cannot see. */
const defineName: Builtin = {
  call: (cx, _, args) =>
    cx.byConstant("defineProperty", [argumentAt(cx, args, 1), argumentAt(cx, args, 0)], (cx, key, __, ___, target) =>
      cx.cases("defineProperty", [target], typeOfMember, (cx, member, target) =>
        key?.value === "name" && typeOfMember(member) === "function"
          ? target
          : cx.refuse(
              "unsupported-builtin",
              "Object.defineProperty is not among what can be compiled; set the property",
            ),
      ),
    ),
};

const builtins: Record<string, Builtin> = {
  ...numberBuiltins,
  ...listBuiltins,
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
  "Object.is": { call: (cx, _, args) => objectIs(cx, argumentAt(cx, args, 0), argumentAt(cx, args, 1)) },
  "Object.prototype.toString": tagOf,
  "Object.defineProperty": defineName,
};
