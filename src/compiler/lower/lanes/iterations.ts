// Lowers one iteration of a loop as usual, and then makes of it a function that works out several iterations at once.
import type { IRBuilder } from "../../../ir/builder/builder.js";
import type { Function } from "../../../ir/function.js";
import { Instruction } from "../../../ir/instructions/instruction.js";
import { i1, i32, i64, i8, ptr } from "../../../ir/standard-types.js";
import { IntType, type Type } from "../../../ir/types.js";
import type { Value } from "../../../ir/value.js";
import type { HirFunction } from "../../hir/graph.js";
import { Emitter, failedBlockName, type Unit } from "../emitter.js";
import { lowerAlone } from "../functions.js";
import { irTypesOf } from "../native.js";
import { Skeleton } from "./control.js";
import { Spreads } from "./spreads.js";
import { WideBuilder, type Shape, type Wide } from "./values.js";
import { Widening } from "./widen.js";

/** Each lane has this many bytes for each part of each result. */
export const laneBytes = 8;
export const asStored = (type: Type): Type => (type === i1 ? i8 : type);

function hasVectorForm(instruction: Instruction): boolean {
  const { opcode, type, operands } = instruction;
  if (
    opcode === "store" ||
    opcode === "alloca" ||
    opcode === "extractvalue" ||
    (type instanceof IntType && type.bits > 64)
  )
    return false;
  return opcode !== "call" || !operands[0].name.startsWith("tsllvm.");
}

/**
 * Lowers an iteration as a scalar function, whose first parameter is the counter and whose others are the same in every
 * lane. `spreads` says how its values differ between lanes, and is absent if some instruction has no vector form.
 */
export function analyseIteration(
  unit: Unit,
  iteration: HirFunction,
): { scalar: Function; spreads: Spreads | undefined } {
  const scalar = lowerAlone(unit, iteration);
  const last = scalar.blocks.find(
    ({ name, terminator }) => terminator?.opcode === "ret" && !name.startsWith(failedBlockName),
  );
  const skeleton = last && new Skeleton(scalar, last);
  const isFit = skeleton?.isSimple && skeleton.blocks.every(({ instructions }) => instructions.every(hasVectorForm));
  return { scalar, spreads: isFit ? new Spreads(skeleton, scalar.params[2]) : undefined };
}

/** The parts of a result, which come after whether it failed. */
function returnedParts({ last }: Skeleton): Value[] {
  const parts: Value[] = [];
  for (let whole = last.terminator?.operands[0]; whole instanceof Instruction; [whole] = whole.operands)
    parts.unshift(whole.operands[1]);
  return parts;
}

/** `(results, context, counter, …inputs)`, which gives whether every lane has finished. */
export function lowerIterations(unit: Unit, iteration: HirFunction, shape: Shape): Function {
  const { scalar, spreads } = analyseIteration(unit, iteration);
  const build = (b: IRBuilder, results: Value, context: Value, ...args: Value[]): void => {
    const e = new Emitter(unit, b, context, (b) => b.ret(false));
    const w = new WideBuilder(b, shape, context);
    const given = [context, i32.const(0), ...args].map((value, index): Wide =>
      index === 2 ? { spread: 1, parts: [value, i64.const(1)] } : { spread: 0, parts: [value] },
    );
    const inputs = new Map(scalar.params.map((param, index) => [param as Value, given[index]]));
    const widening = new Widening(w, spreads as Spreads, inputs, (condition) =>
      e.rarely(condition, () => e.leaveFailed()),
    );
    widening.run(returnedParts((spreads as Spreads).skeleton)).forEach((vectors, part) => {
      const start = b.gep(i8, results, [part * shape.width * shape.vectors * laneBytes]);
      vectors.forEach((vector, index) => {
        const element = asStored(vector.type.subtypes[0]);
        const stored = element === i8 && vector.type.subtypes[0] === i1 ? b.zext(vector, w.vectorOf(i8)) : vector;
        b.store(stored, b.gep(element, start, [index * shape.width]), { align: laneBytes });
      });
    });
    b.ret(true);
  };
  const params = [ptr, ptr, ...iteration.params.flatMap(({ type }) => irTypesOf(type))];
  const made = unit.module.define(unit.module.symbols.freeName(`${iteration.name}.lanes`), i1, params, build, {
    linkage: "internal",
    attributes: ["nounwind"],
  });
  scalar.erase();
  return made;
}
