// Lists what the iterations of a loop read and write of the memory that they share.
import { functionsOf } from "../../hir/calls.js";
import { call, cast, phi } from "../../hir/core.js";
import type { HirFunction, Instruction } from "../../hir/graph.js";
import { CompileError } from "../../hir/source.js";
import type { Loop, Structure } from "../../hir/structure.js";
import { has, shapeOf, type Member, type Type } from "../../hir/types.js";
import { shapesReachedFrom } from "../../infer/outputs.js";
import {
  bytesOf,
  callFrame,
  callNative,
  capturedReference,
  innerAggregate,
  loadC,
  storeC,
} from "../../library/c-data.js";
import { loadElement, storeElement } from "../../library/lists.js";
import { storeField } from "../../library/objects.js";
import { expect } from "../../library/values.js";
import {
  bufferOf,
  bytesPerItem,
  capturedArray,
  moveItems,
  newView,
  readDataView,
  view,
  writeDataView,
} from "../../library/views.js";
import { isView } from "../../lower/layout.js";
import { isAllocation } from "../scalar-replacement.js";

export interface Access {
  readonly at: Instruction;
  /** A value from before the loop. It is absent if each iteration finds its own array. */
  readonly base: Instruction | undefined;
  /** Absent if it may be any. */
  readonly index?: Instruction;
  /** The bytes of one element, and those of them that it touches. */
  readonly stride: number;
  readonly bytes?: readonly [from: number, to: number];
  readonly isWrite: boolean;
}

const isMemory = (member: Member): boolean => isView(member) || "record" in member || member.kind === "pointer";
const holdsMemory = (type: Type): boolean => type.some(isMemory);
const strideOf = (type: Type): number => ("record" in type[0] ? type[0].record.size : bytesPerItem(type));
const isPartOf = (at: Instruction): boolean =>
  [cast, expect, view, bufferOf, innerAggregate].includes(at.operation as never) ||
  (at.is(loadElement) && has(at.operandTypes[0], "structs"));

/** The memories that a value may be part of, as far as `follows` lets it be traced. */
function rootsOf(value: Instruction, follows: (at: Instruction) => boolean): Instruction[] {
  const [seen, roots] = [new Set([value]), [] as Instruction[]];
  for (const each of seen) {
    if (follows(each) && each.is(phi))
      each.operands.forEach((operand) => holdsMemory(operand.type) && seen.add(operand));
    else if (follows(each) && isPartOf(each)) seen.add(each.operands[0]);
    else roots.push(each);
  }
  return roots;
}

const isNew = (root: Instruction): boolean => root.is(newView) || root.is(callFrame);

/** The operands whose memory an instruction touches, and whether it writes there. */
function touchedBy(at: Instruction): [value: Instruction, isWrite: boolean][] {
  const { operands, operandTypes } = at;
  if (at.is(moveItems))
    return [
      [operands[0], true],
      [operands[2], false],
    ];
  const isWrite = at.is(storeElement) || at.is(storeC) || at.is(writeDataView);
  const isRead = at.is(loadC) || at.is(readDataView) || (at.is(loadElement) && has(operandTypes[0], "typedArray"));
  const copied: [Instruction, boolean][] =
    at.is(storeC) && has(operandTypes[1], "struct") ? [[operands[1], false]] : [];
  return (isRead || isWrite) && holdsMemory(operandTypes[0]) ? [[operands[0], isWrite], ...copied] : [];
}

export class Accesses {
  readonly all: Access[] = [];

  /** `body` has the instructions of the loop, and of its ways out that throw. */
  constructor(
    private readonly fn: HirFunction,
    private readonly loop: Loop,
    private readonly structure: Structure,
    private readonly body: readonly Instruction[],
  ) {
    const callees = [...new Set(body.flatMap((at) => (at.is(call) ? functionsOf(at.detail) : [])))];
    const called = callees.flatMap(({ instructions }) => instructions);
    for (const at of [...body, ...called]) this.checkNative(at);
    this.checkHeap(called);
    for (const at of body) {
      for (const [value, isWrite] of touchedBy(at)) this.add(at, value, isWrite);
      if (at.is(call) && at.effects.reads?.includes("memory")) this.addReadsOf(at);
    }
    for (const at of called) {
      const isShared = ([value, isWrite]: [Instruction, boolean]): boolean =>
        isWrite && !rootsOf(value, () => true).every(isNew);
      if (touchedBy(at).some(isShared))
        this.refuse(at, "a recursive function writes to an array, so the loop cannot be parallel");
    }
  }

  refuse(at: Instruction, reason: string): never {
    const { site, callers } = this.loop.header.loop as NonNullable<Loop["header"]["loop"]>;
    throw new CompileError(
      { code: "not-parallel", reason },
      at.site.source === site.source ? [at.site, ...callers] : [at.site, site, ...callers],
    );
  }

  private isInside = (value: Instruction): boolean =>
    this.loop.defines(value) || !this.structure.dominates(value.block, this.loop.header);

  private checkNative(at: Instruction): void {
    if (at.is(callNative) && at.detail.code.callsJavaScript)
      this.refuse(at, `${at.detail.code.signature.name} may call JavaScript, which cannot run on other threads`);
    const passes = at.is(callNative) ? at.operands.filter((each) => !each.is(callFrame)) : [];
    const stored =
      at.is(storeC) && at.detail.type.identity === "pointer" && at.operands[0].is(callFrame) ? [at.operands[1]] : [];
    if ([...passes, ...stored].some(({ type }) => holdsMemory(type)))
      this.refuse(at, "C may write anywhere through this pointer, so the loop cannot be parallel");
  }

  /** Each thread has a heap of its own, so an iteration may change only the objects that it has made. */
  private checkHeap(called: readonly Instruction[]): void {
    const inputs = this.body.flatMap(({ operands }) => operands).filter((value) => !this.isInside(value));
    const hosts = called.map(({ type }) => type).filter((type) => has(type, "heap") && shapeOf(type).host);
    const shared = [...shapesReachedFrom([...inputs.map(({ type }) => type), ...hosts])].map(({ id }) => `${id}.`);
    for (const at of [...this.body, ...called]) {
      if (at.is(call) || !at.effects.writes?.some((name) => shared.some((prefix) => name.startsWith(prefix)))) continue;
      const isVariable = shapeOf(at.operandTypes[0]).family.kind === "cell";
      const what = isVariable
        ? `a function that this loop calls sets ${at.operands[0].name || "a variable"}`
        : "several iterations may write this plain array or object";
      this.refuse(at, `${what}, so the loop cannot be parallel. Write results to a typed array`);
    }
  }

  private add(at: Instruction, value: Instruction, isWrite: boolean): void {
    const place = value === at.operands[0] && this.placeOf(at);
    if (place) return void this.all.push({ at, isWrite, ...place });
    for (const root of rootsOf(value, this.isInside))
      if (!this.isInside(root) || !isNew(root)) this.addWhole(at, root, isWrite);
  }

  private addWhole(at: Instruction, root: Instruction | undefined, isWrite = false): void {
    const base =
      root && !this.isInside(root) && root.type.length === 1 && !has(root.type, "pointer") ? root : undefined;
    this.all.push({ at, base, isWrite, stride: base ? strideOf(base.type) : 1 });
  }

  /** An element of an array from before the loop, or a field of one. */
  private placeOf(at: Instruction): Omit<Access, "at" | "isWrite"> | undefined {
    let [element, bytes] = [at, undefined as Access["bytes"]];
    if (at.is(loadC) || at.is(storeC)) {
      let offset = 0;
      for ([element] = at.operands; element.is(innerAggregate); [element] = element.operands)
        offset += element.detail.offset;
      bytes = bytesOf({ ...at.detail, offset: offset + at.detail.offset });
      if (!this.isInside(element) && has(element.type, "struct"))
        return { base: element, stride: strideOf(element.type), bytes };
    }
    if (!element.is(loadElement) && !element.is(storeElement)) return undefined;
    const [base, index] = element.operands;
    const isPlaced = !this.isInside(base) && base.type.length === 1 && holdsMemory(base.type);
    return isPlaced ? { base, index, stride: strideOf(base.type), bytes } : undefined;
  }

  /** Indices are not followed into a function that is called, so all that it can reach counts as read whole. */
  private addReadsOf(at: Instruction<HirFunction>): void {
    const called = functionsOf(at.detail).flatMap(({ instructions }) => instructions);
    for (const value of at.operands) if (holdsMemory(value.type)) this.add(at, value, false);
    for (const each of called.filter((each) => each.is(capturedArray) || each.is(capturedReference))) {
      const twin = this.fn.instructions.find(
        ({ operation, detail }) => operation === each.operation && detail === each.detail,
      );
      this.all.push({
        at,
        base: twin && !this.isInside(twin) ? twin : each,
        isWrite: false,
        stride: strideOf(each.type),
      });
    }
    const shapes = shapesReachedFrom([...at.operandTypes, ...called.map(({ type }) => type)]);
    const holders = [...shapes].filter(({ slots }) => [...slots.values()].some(({ type }) => holdsMemory(type)));
    if (holders.some(({ host }) => host)) this.addWhole(at, undefined);
    for (const each of this.fn.instructions) {
      const holder = isAllocation(each)
        ? each.type
        : (each.is(storeField) || each.is(storeElement)) && each.operandTypes[0];
      if (!holder || !has(holder, "heap") || !holders.includes(shapeOf(holder))) continue;
      for (const value of each.operands) if (holdsMemory(value.type)) this.add(at, value, false);
    }
  }
}
