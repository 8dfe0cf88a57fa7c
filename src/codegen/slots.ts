// A symbol whose address is known only in this process is reached through a slot, which is filled after loading. No address
// then goes into the code, so the build can be cached, and the symbol can be given a new definition later.
import { CallGraph, withoutAliases } from "../ir/analysis/call-graph.js";
import { SignatureAttributes, affectsCalling, stringAttribute, type Attribute } from "../ir/attributes.js";
import { IRBuilder } from "../ir/builder/builder.js";
import { ConstantExpression } from "../ir/constant-expression.js";
import { ConstantAggregate, DataConstant } from "../ir/constants.js";
import type { DataLayout } from "../ir/data-layout.js";
import { fail } from "../ir/errors.js";
import { Function } from "../ir/function.js";
import { GlobalVariable, type GlobalValue } from "../ir/globals.js";
import { CallInstruction } from "../ir/instructions/call.js";
import { Instruction } from "../ir/instructions/instruction.js";
import type { Module } from "../ir/module.js";
import { functionType, ptr, voidType } from "../ir/standard-types.js";
import { expandConstants } from "../ir/transform/expand-constants.js";
import { StructType } from "../ir/types.js";
import type { User, Value } from "../ir/value.js";
import type { ExportTable } from "./exports.js";

/** Where a symbol's address must be written. Each number but an offset is a place in the export table. */
export interface Slot {
  readonly cell: number;
  /** Words in the initial values of variables. Each starts as the address of `standIn` plus a constant. */
  readonly words: readonly (readonly [variable: number, offset: number])[];
  readonly standIn: number;
}

export const addCell = (module: Module): GlobalVariable =>
  module.addGlobal("tsllvm.slot", ptr.zero(), { linkage: "internal", externallyInitialized: true });

/** Defines an internal function that is called as `declared` is. */
export function defineLike(declared: Function, stem: string, build: (b: IRBuilder) => void): Function {
  const module = declared.placed();
  const { returnType, params, variadic } = declared.functionType;
  const fn = module.addFunction(module.symbols.freeName(`tsllvm.${stem}.${declared.name}`), returnType, params, {
    linkage: "internal",
    variadic,
    callingConvention: declared.callingConvention,
  });
  fn.signatureAttributes.addFrom(declared.signatureAttributes, affectsCalling);
  build(new IRBuilder(fn.addBlock("entry")));
  return fn;
}

/** Ends the current function by passing its arguments on to `pointer`. */
export function buildForwarding(b: IRBuilder, pointer: Value): void {
  const fn = b.function;
  const { callingConvention } = fn;
  const call = b.call({ type: fn.functionType, pointer }, fn.params, { tail: "musttail", callingConvention });
  call.signatureAttributes.addFrom(fn.signatureAttributes, affectsCalling);
  if (fn.functionType.variadic) fn.attributes.add(stringAttribute("thunk"));
  b.ret(fn.returnType === voidType ? undefined : call);
}

function refuse({ name }: GlobalValue, reason: string): never {
  return fail("invalid-argument", `"${name}" cannot come from outside the module, because ${reason}`);
}

/** The instructions and globals that use a value, or a constant that is made of it. */
function ownersOfUses(value: Value): Set<User> {
  const reached = new Set(value.users);
  for (const user of reached) if (user instanceof DataConstant) for (const each of user.users) reached.add(each);
  return new Set([...reached].filter((user) => !(user instanceof DataConstant)));
}

const mentions = (value: Value, global: GlobalValue): boolean =>
  value === global || (value instanceof DataConstant && value.operands.some((each) => mentions(each, global)));

/** Whether a constant is the whole address of `global` plus something else, which is all that a linker can fill in too. */
function isAddressPlusOffset(value: Value, global: GlobalValue, dataLayout: DataLayout): boolean {
  if (value === global) return true;
  if (!(value instanceof ConstantExpression) || dataLayout.sizeOf(value.type) !== dataLayout.sizeOf(ptr)) return false;
  const [part, ...others] = value.operands.filter((each) => mentions(each, global));
  const isBase = part === value.operands[0] && /^(getelementptr|bitcast|ptrtoint|inttoptr|sub)$/.test(value.opcode);
  return (isBase || value.opcode === "add") && others.length === 0 && isAddressPlusOffset(part, global, dataLayout);
}

/** The offsets in a constant of the words that hold the address of `global`. */
function offsetsOf(global: GlobalValue, value: Value, dataLayout: DataLayout): number[] {
  const { type } = value;
  if (!value.tracksUsers) return [];
  if (value instanceof ConstantAggregate) {
    const startOf = (index: number): number =>
      type instanceof StructType ? dataLayout.offsetOf(type, index) : index * dataLayout.sizeOf(type.subtypes[0]);
    return value.elements.flatMap((each, index) =>
      offsetsOf(global, each, dataLayout).map((at) => startOf(index) + at),
    );
  }
  if (!mentions(value, global)) return [];
  return isAddressPlusOffset(value, global, dataLayout) ? [0] : refuse(global, `no linker could fill in ${value}`);
}

function wordsIn(variable: GlobalVariable, declared: GlobalValue, table: ExportTable): [number, number][] {
  if (variable.threadLocal) refuse(declared, `the thread-local "${variable.name}" starts with its address`);
  const offsets = offsetsOf(declared, variable.initializer as Value, table.dataLayout);
  Object.assign(variable, { constant: false, externallyInitialized: true });
  const index = table.add(variable);
  return offsets.map((offset) => [index, offset]);
}

const promises = "nounwind noreturn returns_twice willreturn cold convergent noalias nonnull nocapture captures".split(
  " ",
);
const memoryAttributes = ["memory", "readnone", "readonly", "writeonly", "argmemonly"];

function callThrough(call: CallInstruction, declared: Function, cell: GlobalVariable): void {
  call.putOperand(0, new IRBuilder().positionBefore(call).load(ptr, cell));
  if (!call.functionType.equals(declared.functionType)) return;
  // What the declaration promises holds for the call, which no longer names it.
  const own = call.signatureAttributes;
  call.signatureAttributes = new SignatureAttributes();
  const saysMemory = memoryAttributes.some((name) => own.whole.has(name));
  const isKept = (each: Attribute): boolean => affectsCalling(each) || promises.includes(each.name);
  call.signatureAttributes.addFrom(declared.signatureAttributes, isKept);
  for (const each of declared.attributes)
    if (!saysMemory && memoryAttributes.includes(each.name)) call.attributes.put(each);
  call.signatureAttributes.addFrom(own);
  // The definition may not have been told to widen a narrow result.
  if (call.tail !== "musttail") for (const name of ["signext", "zeroext"]) call.returnAttributes.delete(name);
}

/** Deals with the instructions that cannot simply be given a loaded address. */
function rewriteSpecialUses(declared: GlobalValue, cell: GlobalVariable): void {
  for (const user of ownersOfUses(declared)) {
    const callee = user instanceof CallInstruction ? user.callee : undefined;
    if (callee === declared && declared instanceof Function)
      callThrough(user as CallInstruction, declared as Function, cell);
    else if (callee?.name.startsWith("llvm.threadlocal.address")) {
      user.replaceAllUsesWith(declared);
      (user as Instruction).erase();
    } else if (user instanceof Instruction && user.opcode === "landingpad")
      refuse(declared, "a landingpad filters by it, or catches it as a function; link the two modules");
  }
}

/** What remains of a declaration's uses are in constants, which get something else in its place. */
function replaceInConstants(table: ExportTable, declared: GlobalValue, cell: GlobalVariable): Slot {
  const owners = [...ownersOfUses(declared)] as GlobalValue[];
  const variables = owners.filter((each) => each instanceof GlobalVariable && each.linkage !== "appending");
  const words = variables.flatMap((each) => wordsIn(each as GlobalVariable, declared, table));
  // An alias, a personality or a list of constructors can make do with a function that leads to it.
  const needsCode = declared instanceof Function && variables.length < owners.length;
  const other = owners.find((each) => !(each instanceof GlobalVariable));
  if (other && !needsCode) refuse(declared, `"${other.name}" is defined by its address`);
  const standIn = needsCode
    ? defineLike(declared as Function, "forward", (b) => buildForwarding(b, b.load(ptr, cell)))
    : cell;
  declared.replaceAllUsesWith(standIn);
  declared.erase();
  const index = table.add(cell);
  return { cell: index, words, standIn: standIn === cell ? index : table.add(standIn) };
}

/** A declaration, and the cell that is to hold its address. */
export interface Redirection {
  readonly declared: GlobalValue;
  readonly cell: GlobalVariable;
  /** The cell holds a function that gives this thread's copy of the variable. */
  readonly isLocated?: boolean;
}

/** The loader calls the resolver of an ifunc, before any slot is filled. */
function checkResolvers(module: Module, redirections: readonly Redirection[]): void {
  const ifuncs = module.aliases.filter(({ kind }) => kind === "ifunc");
  if (ifuncs.length === 0) return;
  const graph = new CallGraph(module);
  for (const { name, target } of ifuncs) {
    const resolver = withoutAliases(target);
    const running = new Set(resolver instanceof Function ? graph.reachableFrom(resolver as Function) : []);
    const isRunning = (user: User): boolean => user instanceof Instruction && running.has(user.function as Function);
    for (const { declared } of redirections) {
      if ([...ownersOfUses(declared)].some(isRunning))
        refuse(declared, `the resolver of the ifunc "${name}" uses it, and runs before the module is linked`);
    }
  }
}

/** Removes the declarations, and has all their uses go through slots. */
export function redirectToSlots(table: ExportTable, redirections: readonly Redirection[]): Slot[] {
  checkResolvers(table.module, redirections);
  const byDeclaration = new Map<Value, Redirection>(redirections.map((each) => [each.declared, each]));
  const functions = new Set<Function>();
  for (const { declared, cell } of redirections) {
    if (declared.type.addressSpace !== 0) refuse(declared, "it is in another address space");
    rewriteSpecialUses(declared, cell);
    for (const user of ownersOfUses(declared))
      if (user instanceof Instruction) functions.add(user.function as Function);
  }
  for (const fn of functions) {
    // At the entry, so that no loop has to load it again.
    const loadAddress = (declared: Value): Value => {
      const { cell, isLocated } = byDeclaration.get(declared) as Redirection;
      const b = new IRBuilder().positionBefore(fn.entryBlock?.list.first as Instruction);
      const pointer = b.load(ptr, cell);
      return isLocated ? b.call({ type: functionType(ptr, []), pointer }, []) : pointer;
    };
    expandConstants(fn, (value) => byDeclaration.has(value), loadAddress);
  }
  return redirections.map(({ declared, cell }) => replaceInConstants(table, declared, cell));
}
