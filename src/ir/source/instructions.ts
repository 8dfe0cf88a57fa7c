// The call on the builder that makes each instruction.
import { SignatureAttributes, affectsCalling } from "../attributes.js";
import { pointeeOf } from "../builder/operands.js";
import { ConstantAggregate, ConstantKeyword } from "../constants.js";
import { Function } from "../function.js";
import { GlobalVariable } from "../globals.js";
import { AggregateInstruction } from "../instructions/aggregate.js";
import { CallInstruction, InlineAsm } from "../instructions/call.js";
import { CompareInstruction } from "../instructions/comparison.js";
import { CatchSwitchInstruction, PhiInstruction, SwitchInstruction } from "../instructions/control.js";
import type { Instruction } from "../instructions/instruction.js";
import { AllocaInstruction, GepInstruction, MemoryInstruction, indexedType } from "../instructions/memory.js";
import { castOpcodes, fastMathFlags, flagsOf } from "../instructions/opcodes.js";
import type { Metadata } from "../metadata.js";
import { i1, i32, i64, metadataType } from "../standard-types.js";
import { StructType, type Type } from "../types.js";
import type { Value } from "../value.js";
import type { AttributeWriter } from "./attributes.js";
import { array, method, object, options, setting, stringLiteral, type Code, type Properties } from "./code.js";
import type { MetadataWriter } from "./metadata.js";
import type { TypeWriter } from "./types.js";
import { literalOf, type ValueWriter } from "./values.js";

/** The writers that an instruction's parts go to. */
export interface Writers {
  types: TypeWriter;
  attributes: AttributeWriter;
  values: ValueWriter;
  metadata: MetadataWriter;
}

/** A method's arguments, and its options but for the name and the flags. */
interface Arguments {
  args: Code[];
  more?: Properties | undefined;
}

const methodNames: Partial<Record<string, string>> = { getelementptr: "gep", va_arg: "vaArg" };

export function writeInstruction(builder: string, instruction: Instruction, writers: Writers): Code {
  const { opcode, name } = instruction;
  const { args, more } = argumentsOf(instruction, writers);
  const last = options({ name: setting(name || undefined), ...flagOptions(instruction), ...more });
  return method(builder, methodNames[opcode] ?? opcode, ...args, last);
}

function flagOptions({ opcode, flags }: Instruction): Properties {
  if (flags.length === 0) return {};
  if (flagsOf(opcode) !== fastMathFlags) return Object.fromEntries(flags.map((flag) => [flag, "true"]));
  return { fastMath: flags.join() === "fast" ? "true" : array(flags.map(stringLiteral)) };
}

function argumentsOf(instruction: Instruction, writers: Writers): Arguments {
  if (instruction instanceof CallInstruction) return callArguments(instruction as CallInstruction, writers);
  if (instruction instanceof MemoryInstruction) return accessArguments(instruction as MemoryInstruction, writers);
  if (instruction instanceof AllocaInstruction) return allocaArguments(instruction as AllocaInstruction, writers);
  if (instruction instanceof GepInstruction) return { args: gepArguments(instruction as GepInstruction, writers) };
  return { args: controlArguments(instruction, writers) ?? plainArguments(instruction, writers) };
}

/** A literal where the builder would give it the right type, which is `assumed`. */
function assuming(assumed: Type | undefined, value: Value, { values }: Writers): Code {
  return assumed?.equals(value.type) ? values.inferred(value) : values.typed(value);
}

/** Two operands of one type, of which one may be a literal. */
function pair(left: Value, right: Value, { values }: Writers): Code[] {
  if (literalOf(right) !== undefined) return [values.typed(left), values.inferred(right)];
  return [values.inferred(left), values.typed(right)];
}

function plainArguments(instruction: Instruction, writers: Writers): Code[] {
  const { types, values } = writers;
  const { opcode, operands, type } = instruction;
  const [first, second, third] = operands;
  if (instruction instanceof CompareInstruction)
    return [stringLiteral(instruction.predicate), ...pair(first, second, writers)];
  if (instruction instanceof AggregateInstruction) {
    const path = instruction.indices.map(String);
    const member = opcode === "insertvalue" ? [values.inferred(second)] : [];
    return [values.typed(first), ...member, path.length === 1 ? path[0] : array(path)];
  }
  if (opcode === "va_arg" || castOpcodes.some((cast) => cast === opcode))
    return [values.typed(first), types.write(type)];
  switch (opcode) {
    case "select":
      return [assuming(i1, first, writers), ...pair(second, third, writers)];
    case "extractelement":
      return [values.typed(first), assuming(i64, second, writers)];
    case "insertelement":
      return [values.typed(first), values.inferred(second), assuming(i64, third, writers)];
    case "shufflevector":
      return [values.typed(first), values.typed(second), shuffleMask(third, writers)];
    default:
      return operands.length === 2 ? pair(first, second, writers) : operands.map((operand) => values.typed(operand));
  }
}

function shuffleMask(mask: Value, { values }: Writers): Code {
  const isPoison = (lane: Value): boolean => lane instanceof ConstantKeyword && lane.keyword === "poison";
  const lanes =
    mask instanceof ConstantAggregate && mask.operands.map((lane) => (isPoison(lane) ? "null" : literalOf(lane)));
  return lanes && lanes.every((lane) => lane !== undefined) ? array(lanes) : values.typed(mask);
}

/** The edges that a phi can be made with. From the first whose value comes later, they are added afterwards. */
export function readyEdgeCount(phi: PhiInstruction, { values }: Writers): number {
  const { incoming } = phi;
  const firstLater = incoming.findIndex(([value]) => !values.isReady(value));
  return firstLater < 0 ? incoming.length : firstLater;
}

/** The arguments of a terminator, a phi or a pad; undefined for any other instruction. */
function controlArguments(instruction: Instruction, writers: Writers): Code[] | undefined {
  const { types, values } = writers;
  const typed = (value: Value): Code => values.typed(value);
  const edges = (list: readonly [Value, Value][]): Code =>
    array(list.map(([value, block]) => array([values.inferred(value), typed(block)])));
  const parentPad = (pad: Value): Code => (pad instanceof ConstantKeyword ? "null" : typed(pad));
  const { opcode, operands, type } = instruction;
  if (instruction instanceof PhiInstruction) {
    const phi = instruction as PhiInstruction;
    return [types.write(type), edges(phi.incoming.slice(0, readyEdgeCount(phi, writers)))];
  }
  if (instruction instanceof SwitchInstruction)
    return [typed(instruction.condition), typed(instruction.defaultBlock), edges(instruction.cases)];
  if (instruction instanceof CatchSwitchInstruction) {
    const { handlers, unwindBlock } = instruction;
    return [parentPad(operands[0]), array(handlers.map(typed)), unwindBlock ? typed(unwindBlock) : "undefined"];
  }
  switch (opcode) {
    case "ret":
    case "br":
    case "catchret":
    case "cleanupret":
      return operands.map((operand) => values.inferred(operand));
    case "indirectbr":
      return [typed(operands[0]), array(operands.slice(1).map(typed))];
    case "catchpad":
    case "cleanuppad":
      return [parentPad(operands[0]), array(operands.slice(1).map(typed))];
    case "landingpad":
      return [types.write(type), array(operands.map(typed))];
    default:
      return undefined;
  }
}

function allocaArguments(
  { allocatedType, operands: [count], align, type }: AllocaInstruction,
  writers: Writers,
): Arguments {
  return {
    args: [writers.types.write(allocatedType)],
    more: {
      count: count && assuming(i64, count, writers),
      align: setting(align),
      addressSpace: setting(type.addressSpace || undefined),
    },
  };
}

function gepArguments({ sourceType, pointer, indices }: GepInstruction, writers: Writers): Code[] {
  let inside = sourceType;
  const codes = indices.map((index, position) => {
    const code = assuming(position > 0 && inside instanceof StructType ? i32 : i64, index, writers);
    if (position > 0) inside = indexedType(inside, index);
    return code;
  });
  return [writers.types.write(sourceType), writers.values.typed(pointer), array(codes)];
}

/** What the builder will know an address to hold, once it is rebuilt. */
function knownPointee(address: Value, { values }: Writers): Type | undefined {
  const isKnown = [AllocaInstruction, GepInstruction, GlobalVariable].some((kind) => address instanceof kind);
  if (!isKnown || !values.isReady(address)) return undefined;
  return address instanceof GlobalVariable ? (address as GlobalVariable).valueType : pointeeOf(address);
}

function accessArguments(access: MemoryInstruction, writers: Writers): Arguments {
  const { types, values } = writers;
  const { opcode, operands, pointer } = access;
  const [ordering, syncScope] = [setting(access.ordering), setting(access.syncScope)];
  if (!pointer) return { args: [ordering as Code], more: { syncScope } };
  const more = { ordering, failureOrdering: setting(access.failureOrdering), syncScope, align: setting(access.align) };
  const address = values.typed(pointer);
  const stored = (value: Value): Code => assuming(knownPointee(pointer, writers), value, writers);
  if (opcode === "load") return { args: [types.write(access.type), address], more };
  if (opcode === "store") return { args: [stored(operands[0]), address], more };
  if (opcode === "cmpxchg") return { args: [address, ...pair(operands[1], operands[2], writers)], more };
  return { args: [setting(access.operation) as Code, address, stored(operands[1])], more };
}

/** A direct call takes over its callee's type, and the attributes that affect passing. Not every call has those. */
function canCallDirectly({ functionType, signatureAttributes: own }: CallInstruction, callee: Function): boolean {
  if (!callee.functionType.equals(functionType) || callee.kernel) return false;
  const inherited = new SignatureAttributes();
  inherited.addFrom(callee.signatureAttributes, affectsCalling);
  const pairs = [
    [inherited.whole, own.whole],
    [inherited.result, own.result],
    ...Array.from(inherited.params, (set, index) => [set, own.params[index]]),
  ];
  return pairs.every(([from, to]) =>
    (from?.items ?? []).every(({ name }) => to?.items.some((item) => item.kind === "keyword" && item.name === name)),
  );
}

function callArguments(call: CallInstruction, writers: Writers): Arguments {
  const { types, attributes, values, metadata } = writers;
  const { callee, functionType, callingConvention, bundles } = call;
  const operand = (value: Value, assumed?: Type): Code =>
    value.type === metadataType ? metadata.operand(value as Metadata) : assuming(assumed, value, writers);
  const direct = callee instanceof Function && canCallDirectly(call, callee as Function) ? callee : undefined;
  const target =
    direct || callee instanceof InlineAsm
      ? values.typed(callee)
      : object({ type: types.write(functionType), pointer: values.typed(callee) });
  const args = [target, array(call.args.map((arg, index) => operand(arg, functionType.params[index])))];
  const blocks = call.successors.map((block) => values.typed(block));
  const bundleCodes = bundles.map((bundle) =>
    object({ tag: stringLiteral(bundle.tag), values: array(bundle.values.map((value) => operand(value))) }),
  );
  return {
    args: call.opcode === "callbr" ? [...args, blocks[0], array(blocks.slice(1))] : [...args, ...blocks],
    more: {
      tail: setting(call.tail),
      callingConvention:
        callingConvention === (direct?.callingConvention ?? "ccc") ? undefined : setting(callingConvention),
      ...attributes.options(call.signatureAttributes),
      bundles: bundles.length > 0 ? array(bundleCodes) : undefined,
    },
  };
}
