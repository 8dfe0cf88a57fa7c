import { checkKeyword } from "../errors.js";
import type { AggregateInstruction } from "../instructions/aggregate.js";
import type { CallInstruction } from "../instructions/call.js";
import type { CompareInstruction } from "../instructions/comparison.js";
import type { CatchSwitchInstruction, PhiInstruction, SwitchInstruction } from "../instructions/control.js";
import type { Instruction } from "../instructions/instruction.js";
import type { AllocaInstruction, GepInstruction, MemoryInstruction } from "../instructions/memory.js";
import {
  atomicOperations,
  castOpcodes,
  floatBinaryOpcodes,
  floatPredicates,
  intBinaryOpcodes,
  intPredicates,
  orderings,
  tailKinds,
  type Opcode,
} from "../instructions/opcodes.js";
import type { Module } from "../module.js";
import { voidType } from "../standard-types.js";
import { quote } from "../text.js";
import { ArrayType, type PointerType } from "../types.js";
import type { Value } from "../value.js";
import { printAttributes, printConvention, printFunctionAttributes } from "./attributes.js";
import type { Names } from "./names.js";
import { printAttachments, printOpcode, printTyped, printTypedList, printValue } from "./values.js";

type Printer = (instruction: never, names: Names) => string;

const printAlign = (align: number | undefined): string => (align === undefined ? "" : `, align ${Number(align)}`);
/** Most instructions have no flags and are spelled alike in every version, so they skip the look-ups. */
const opcodeWithFlags = (instruction: Instruction, names: Names): string =>
  instruction.flagList.length === 0 && instruction.opcode !== "ptrtoaddr"
    ? instruction.opcode
    : printOpcode(instruction, names.dialect);

function printPlain(instruction: Instruction, names: Names): string {
  const { operandList } = instruction;
  return operandList.length === 0
    ? instruction.opcode
    : `${opcodeWithFlags(instruction, names)} ${printTypedList(operandList, names)}`;
}

function printPair({ operandList }: Instruction, names: Names): string {
  return `${printTyped(operandList[0], names)}, ${printValue(operandList[1], names)}`;
}

function printAccess(access: MemoryInstruction, names: Names): string {
  const { opcode, ordering, operation, syncScope } = access;
  if (operation) names.dialect.require("atomicrmw", checkKeyword("an atomic operation", operation, atomicOperations));
  const operands = access.operandList.map((operand) => printTyped(operand, names));
  if (opcode === "load") operands.unshift(names.type(access.type));
  const words = [
    opcode,
    ordering && (opcode === "load" || opcode === "store") && "atomic",
    ...access.flagList,
    operation,
    operands.join(", "),
    syncScope !== undefined && `syncscope(${quote(syncScope)})`,
    ...[ordering, access.failureOrdering].map((each) => each && checkKeyword("an ordering", each, orderings)),
  ];
  return words.filter(Boolean).join(" ") + printAlign(access.align);
}

function printAlloca(alloca: AllocaInstruction, names: Names): string {
  const count = alloca.operandList.map((operand) => `, ${printTyped(operand, names)}`).join("");
  const { addressSpace } = alloca.type;
  const space = addressSpace === 0 ? "" : `, addrspace(${addressSpace})`;
  return `${opcodeWithFlags(alloca, names)} ${names.type(alloca.allocatedType)}${count}${printAlign(alloca.align)}${space}`;
}

function printCall(call: CallInstruction, names: Names): string {
  const { callee, functionType: type, signatureAttributes: attributes } = call;
  const args = call.args.map(
    (arg, index) =>
      `${names.type(arg.type)}${printAttributes(attributes.params[index], names)} ${printValue(arg, names)}`,
  );
  if (call.tail === "musttail" && call.function?.functionType.variadic) args.push("...");
  const { addressSpace } = callee.type as PointerType;
  const bundles = call.bundles.map(({ tag, values }) => `${quote(tag)}(${printTypedList(values, names)})`);
  const text =
    (call.tail ? `${checkKeyword("tail", call.tail, tailKinds)} ` : "") +
    opcodeWithFlags(call, names) +
    printConvention(call.callingConvention, names) +
    printAttributes(attributes.result, names) +
    (addressSpace || hasProgramAddressSpace(call.function?.owner) ? ` addrspace(${addressSpace})` : "") +
    ` ${names.type(type.variadic ? type : type.returnType)} ${printValue(callee, names)}(${args.join(", ")})` +
    printFunctionAttributes(attributes.whole, names) +
    (bundles.length > 0 ? ` [ ${bundles.join(", ")} ]` : "");
  if (call.opcode === "call") return text;
  const [first, ...rest] = call.successors;
  const others = printTypedList(rest, names);
  return `${text} to ${printTyped(first, names)} ${call.opcode === "invoke" ? `unwind ${others}` : `[${others}]`}`;
}

/** Where the data layout puts code elsewhere, address space 0 must be spelled out. */
export const hasProgramAddressSpace = (module: Module | undefined): boolean =>
  /(^|-)P[1-9]/.test(module?.dataLayout ?? "");

const printUnwind = (block: Value | undefined, names: Names): string =>
  `unwind ${block ? printTyped(block, names) : "to caller"}`;

const printers = new Map<Opcode, Printer>();
const setPrinter = (opcodes: readonly Opcode[], printer: Printer): void =>
  opcodes.forEach((each) => printers.set(each, printer));

setPrinter(
  [...intBinaryOpcodes, ...floatBinaryOpcodes],
  (binary: Instruction, names) => `${opcodeWithFlags(binary, names)} ${printPair(binary, names)}`,
);
setPrinter(castOpcodes, (cast: Instruction, names) => `${printPlain(cast, names)} to ${names.type(cast.type)}`);
setPrinter(["icmp", "fcmp"], (compare: CompareInstruction, names) => {
  const predicate = checkKeyword<string>(
    "a predicate",
    compare.predicate,
    compare.opcode === "icmp" ? intPredicates : floatPredicates,
  );
  return `${opcodeWithFlags(compare, names)} ${predicate} ${printPair(compare, names)}`;
});
setPrinter(["load", "store", "fence", "atomicrmw", "cmpxchg"], printAccess);
setPrinter(["alloca"], printAlloca);
setPrinter(
  ["getelementptr"],
  (gep: GepInstruction, names) =>
    `${opcodeWithFlags(gep, names)} ${names.type(gep.sourceType)}, ${printTypedList(gep.operandList, names)}`,
);
setPrinter(
  ["extractvalue", "insertvalue"],
  (access: AggregateInstruction, names) => `${printPlain(access, names)}, ${access.indices.join(", ")}`,
);
setPrinter(["call", "invoke", "callbr"], printCall);
setPrinter(["va_arg"], (vaArg: Instruction, names) => `${printPlain(vaArg, names)}, ${names.type(vaArg.type)}`);
setPrinter(["phi"], (phi: PhiInstruction, names) => {
  const edges = phi.incoming.map(([value, block]) => ` [ ${printValue(value, names)}, ${printValue(block, names)} ]`);
  return `${opcodeWithFlags(phi, names)} ${names.type(phi.type)}${edges.join(",")}`;
});
setPrinter(["ret"], (ret: Instruction, names) => (ret.operandList.length === 0 ? "ret void" : printPlain(ret, names)));
setPrinter(["switch"], (instruction: SwitchInstruction, names) => {
  const cases = instruction.cases.map((each) => `    ${printTypedList(each, names)}\n`);
  return `switch ${printTypedList(instruction.operandList.slice(0, 2), names)} [\n${cases.join("")}  ]`;
});
setPrinter(
  ["indirectbr"],
  ({ operandList: [address, ...blocks] }: Instruction, names) =>
    `indirectbr ${printTyped(address, names)}, [${printTypedList(blocks, names)}]`,
);
setPrinter(["landingpad"], ({ type, flagList, operandList }: Instruction, names) => {
  const clauses = operandList.map(
    (clause) => `${clause.type instanceof ArrayType ? "filter" : "catch"} ${printTyped(clause, names)}`,
  );
  return ["landingpad", names.type(type), ...flagList, ...clauses].join(" ");
});
setPrinter(
  ["catchswitch"],
  ({ operandList, handlers, unwindBlock }: CatchSwitchInstruction, names) =>
    `catchswitch within ${printValue(operandList[0], names)} [${printTypedList(handlers, names)}] ${printUnwind(unwindBlock, names)}`,
);
setPrinter(
  ["catchpad", "cleanuppad"],
  ({ opcode, operandList: [parent, ...args] }: Instruction, names) =>
    `${opcode} within ${printValue(parent, names)} [${printTypedList(args, names)}]`,
);
setPrinter(
  ["catchret"],
  ({ operandList: [pad, block] }: Instruction, names) =>
    `catchret from ${printValue(pad, names)} to ${printTyped(block, names)}`,
);
setPrinter(
  ["cleanupret"],
  ({ operandList: [pad, block] }: Instruction, names) =>
    `cleanupret from ${printValue(pad, names)} ${printUnwind(block, names)}`,
);

export function printInstruction(instruction: Instruction, names: Names): string {
  const result = instruction.type === voidType ? "" : `${names.local(instruction)} = `;
  const text = result + (printers.get(instruction.opcode) ?? printPlain)(instruction as never, names);
  return instruction.attachments ? text + printAttachments(instruction.attachments, ", ", names) : text;
}
