// Lowers each function of a program, once. It takes a context and the depth of recursion before its own parameters, and
// gives whether it failed before its results.
import type { Block as IrBlock } from "../../ir/block.js";
import { IRBuilder } from "../../ir/builder/builder.js";
import { loopMetadata } from "../../ir/builder/loop-hints.js";
import type { Function } from "../../ir/function.js";
import type { PhiInstruction } from "../../ir/instructions/control.js";
import { i1, i32, i64, ptr, structType } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { functionsOf, mayFail } from "../hir/calls.js";
import { call, cast, constant, hole, parallel, refuse, total, unset } from "../hir/core.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import { CompileError } from "../hir/source.js";
import { reversePostorder } from "../hir/structure.js";
import { undefinedType, type Type } from "../hir/types.js";
import { safepoint, withRoots } from "./collector.js";
import { constantValue } from "./constants.js";
import { Emitter, type Context, type Primitive, type Unit } from "./emitter.js";
import { check, raise } from "./failures.js";
import { formOf } from "./forms.js";
import { doubleValue, irTypesOf, native, partsOf, partTypes, takeNative, valuesOf, type Native } from "./native.js";
import { lowerSharedLoop } from "./parallel.js";
import { Safepoints } from "./safepoints.js";

/** About what V8 allows. */
const deepestRecursion = 10_000;
/** Up to here, a call does not look at how much stack is left. */
const shallowRecursion = 64;
/** Twice V8's whole stack, and a quarter of ours, which a call may share with a chunk of its loop. */
const mostStack = 2 * 2 ** 20;

/** `(stackBase, depth)`: whether there is room for one more call. */
function roomFunction(unit: Unit): Function {
  const build = (b: IRBuilder, base: Value, depth: Value): void => {
    const used = b.sub(base, b.ptrtoint(b.local(i64).address, i64));
    b.ret(b.and(b.icmp("ult", depth, deepestRecursion), b.icmp("slt", used, mostStack)));
  };
  return unit.helper("hasRoom", i1, [i64, i32], build, { attributes: ["noinline", "cold"] });
}

/** Calls a lowered function, and gives whether it failed, and its results. */
export function callLowered(
  context: Context,
  callee: Function,
  results: readonly Type[],
  depth: Value,
  args: readonly Native[],
): [failed: Value, results: Native[]] {
  const { b } = context;
  const outcome = b.call(callee, [context.address, depth, ...args.flatMap(valuesOf)]);
  const parts = results.flatMap(irTypesOf).map((_, index): Value => b.extractvalue(outcome, index + 1));
  return [b.extractvalue(outcome, 0), results.map((type) => takeNative(type, parts))];
}

class FunctionLowering {
  private readonly b: IRBuilder;
  private readonly e: Emitter;
  private readonly values = new Map<Instruction, Native>();
  /** For the phis that have a form. */
  private readonly held = new Map<Instruction, Value>();
  private readonly blocks = new Map<Block, IrBlock>();
  private readonly lowered = new Set<Block>();
  private readonly totals = new Map<Instruction, Value[]>();
  private readonly target: Function;

  constructor(
    private readonly unit: Unit,
    private readonly fn: HirFunction,
    private readonly functions: ReadonlyMap<HirFunction, Function>,
    private readonly roots: ReadonlyMap<Block | Instruction, Instruction[]>,
  ) {
    const target = (this.target = functions.get(fn) as Function);
    this.b = new IRBuilder(target.addBlock("entry"));
    const [context, , ...parts] = target.params;
    this.e = new Emitter(unit, this.b, context, (b) => b.ret(b.insertvalue(target.returnType.zero(), true, 0)));
    for (const param of fn.params) this.values.set(param, takeNative(param.type, parts));
  }

  run(): void {
    const order = reversePostorder(this.fn.blocks[0]);
    this.blocks.set(order[0], this.b.block);
    for (const block of order.slice(1)) this.addBlock(block);
    for (const block of order) this.lowerBlock(block);
  }

  private addBlock(block: Block): void {
    const { loops } = this.unit;
    const made = this.target.addBlock(block.loop ? `loop${loops.size}` : "block");
    if (block.loop) loops.set(made.name, { loop: block.loop, isFallback: block.isFallback });
    this.blocks.set(block, made);
    const b = this.b.positionAtEnd(made);
    for (const phi of block.phis) {
      const form = formOf(phi);
      if (form) {
        this.held.set(phi, b.phi(form.type, [], { name: phi.name }));
        continue;
      }
      const parts = partsOf(phi.type).map((part): Value => b.phi(partTypes[part], [], { name: phi.name }));
      this.values.set(phi, takeNative(phi.type, parts));
    }
  }

  private lowerBlock(block: Block): void {
    const { b, e } = this;
    const start = this.blocks.get(block) as IrBlock;
    if (block !== this.fn.blocks[0]) start.moveBefore(undefined);
    b.positionAtEnd(start);
    this.lowered.add(block);
    for (const phi of block.phis) {
      const value = formOf(phi)?.read(b, this.held.get(phi) as Value, phi.type);
      if (value) this.values.set(phi, e.convert(value, phi.type));
    }
    if (this.roots.has(block)) safepoint(e, this.rootsAt(block));
    for (const instruction of block.body) {
      const result = this.lowerInstruction(instruction);
      if (instruction.type.length > 0)
        this.values.set(instruction, e.convert(result ?? native(undefinedType), instruction.type));
    }
    if (!b.isTerminated) this.lowerEnd(block);
  }

  private valueOf(instruction: Instruction): Native {
    return this.values.get(instruction) as Native;
  }

  private operandsOf({ operands, operandTypes }: Instruction): Native[] {
    return operands.map((operand, index) => this.e.convert(this.valueOf(operand), operandTypes[index]));
  }

  private rootsAt(place: Block | Instruction): Value[] {
    const live = (this.roots.get(place) ?? []).map((each) => this.valueOf(each));
    return live.flatMap(({ object, owner }) => [object, owner].filter((part) => part !== undefined));
  }

  private lowerInstruction(at: Instruction): Native | void {
    const { e } = this;
    const operands = this.operandsOf(at);
    const { operation, site } = at;
    if (operation === cast) return operands[0];
    if (operation === hole || operation === unset) return native(at.type);
    if (operation === constant) return constantValue(this.unit, at.detail);
    if (at.is(call)) return this.lowerCall(at, operands);
    if (at.is(total)) return doubleValue((this.totals.get(at.operands[0]) as Value[])[at.detail]);
    if (at.is(refuse)) {
      const { detail } = at;
      return raise(e, () => new CompileError(detail, [site, ...(detail.callers ?? [])]));
    }
    if (at.is(parallel)) {
      const chunk = this.functions.get(at.detail.chunk) as Function;
      return void this.totals.set(at, lowerSharedLoop(e, at.detail, chunk, operands));
    }
    return (operation as Primitive<unknown>).lower(e, operands, at);
  }

  private lowerCall(at: Instruction<HirFunction>, operands: Native[]): Native | void {
    const { b, e } = this;
    const callee = at.detail;
    let depth: Value = this.target.params[1];
    if (this.fn.isRecursive && callee.isRecursive) {
      const hasRoom = (): Value => b.call(roomFunction(this.unit), [e.context.get("stackBase"), depth]);
      e.rarely(b.icmp("uge", depth, shallowRecursion), () =>
        check(e, hasRoom(), () => new RangeError("Maximum call stack size exceeded")),
      );
      depth = b.add(depth, 1);
    }
    const args = operands.map((value, index) => e.convert(value, callee.params[index].type));
    const [failed, [result]] = withRoots(e, this.rootsAt(at), () =>
      callLowered(e.context, this.functions.get(callee) as Function, callee.results, depth, args),
    );
    if (mayFail(callee)) e.rarely(failed, () => e.leaveFailed());
    return result;
  }

  private addIncoming(phi: Instruction, operand: Instruction): void {
    const { b, e } = this;
    const [form, held] = [formOf(phi), this.held.get(phi) as PhiInstruction];
    const value = e.convert(this.valueOf(operand), phi.type);
    if (!form) {
      const incoming = valuesOf(value);
      valuesOf(this.valueOf(phi)).forEach((part, index) =>
        (part as PhiInstruction).addIncoming(incoming[index], b.block),
      );
      return;
    }
    const side = operand.operation === form.step?.operation ? operand.operands.indexOf(phi) : -1;
    const stepped = side < 0 ? undefined : form.step?.apply(b, held, form.hold(b, this.operandsOf(operand)[1 - side]));
    held.addIncoming(stepped ?? form.hold(b, value), b.block);
  }

  private lowerEnd(block: Block): unknown {
    const { b, e } = this;
    const { end, successors } = block;
    const [first, second] = successors.map((next) => this.blocks.get(next) as IrBlock);
    const operands = this.operandsOf(end);
    switch (end.detail.kind) {
      case "unreachable":
        return b.unreachable();
      case "branch":
        return b.br(operands[0].flag as never, first, second);
      case "return": {
        const parts = operands.flatMap((value, index) => valuesOf(e.convert(value, this.fn.results[index])));
        return b.ret(
          parts.reduce(
            (whole, part, index) => b.insertvalue(whole, part, index + 1),
            this.target.returnType.zero() as Value,
          ),
        );
      }
      case "jump": {
        const edge = successors[0].predecessors.indexOf(block);
        for (const phi of successors[0].phis) this.addIncoming(phi, phi.operands[edge]);
        const jump = b.br(first);
        // It seldom runs, so it is not worth the time that unrolling takes to compile.
        const isFallbackLatch = successors[0].isFallback && this.lowered.has(successors[0]);
        return isFallbackLatch && jump.metadata.set("llvm.loop", loopMetadata({ unroll: false, vectorize: false }));
      }
    }
  }
}

function declare({ module }: Unit, fn: HirFunction): Function {
  return module.addFunction(
    // The suffix keeps a function that is called `exp` from taking the place of the C library's.
    module.symbols.freeName(`${fn.name}.js`),
    structType([i1, ...fn.results.flatMap(irTypesOf)]),
    [ptr, i32, ...fn.params.flatMap(({ type }) => irTypesOf(type))],
    { linkage: "internal", attributes: fn.staysApart ? ["nounwind", "noinline"] : ["nounwind"] },
  );
}

/** Lowers a function that calls no other, and allocates nothing. */
export function lowerAlone(unit: Unit, fn: HirFunction): Function {
  const made = declare(unit, fn);
  new FunctionLowering(unit, fn, new Map([[fn, made]]), new Map()).run();
  return made;
}

/** Lowers the program, and gives what its main function has become. */
export function lowerFunctions(unit: Unit): Function {
  const { program } = unit;
  const all = functionsOf(program.main);
  const functions = new Map(all.map((fn) => [fn, declare(unit, fn)]));
  const safepoints = new Safepoints(program.main);
  for (const fn of all) new FunctionLowering(unit, fn, functions, safepoints.rootsIn(fn)).run();
  return functions.get(program.main) as Function;
}
