// What a kernel's first parameter offers.
import type { Axis } from "../../ir/builder/gpu.js";
import { arrayType, i64, ptr } from "../../ir/standard-types.js";
import type { Element } from "../hir/elements.js";
import { integers } from "../hir/range.js";
import { numberType, typedArrayType, undefinedType, type TypedArrayMember } from "../hir/types.js";
import type { Primitive } from "../lower/emitter.js";
import { native } from "../lower/native.js";
import { checkedIndex } from "./lists.js";
import { fromElement, toElement, typeOfElement } from "./machine-values.js";

export const gridRegisters = ["threadIndex", "blockIndex", "blockSize", "gridSize", "globalIndex"] as const;

export const readGrid: Primitive<{ register: (typeof gridRegisters)[number]; axis: Axis }> = {
  name: "readGrid",
  spell: ({ register, axis }) => `${register}.${axis}`,
  type: (_, { register }) => numberType(integers(0, register === "globalIndex" ? 2 ** 32 : 2 ** 31 - 1)),
  lower: ({ b }, _, { type, detail }) => native(type, { int: b.zext(b.gpu[detail.register](detail.axis), i64) }),
};

export const barrier: Primitive = {
  name: "barrier",
  type: () => undefinedType,
  effects: () => ({ reads: ["memory"], writes: ["memory"] }),
  lower: ({ b }) => b.gpu.barrier(),
};

export const sharedMemory: Primitive<{ element: Element; length: number }> = {
  name: "sharedMemory",
  type: (_, { element, length }) => typedArrayType(element, integers(length, length)),
  effects: () => ({ isPinned: true }),
  lower({ b, unit }, _, { type, detail }) {
    const data = unit.once(detail, () => b.gpu.sharedMemory(arrayType(detail.element.type, detail.length)));
    return native(type, { data, length: i64.const(detail.length), owner: ptr.zero(), id: i64.const(0) });
  },
};

/** `(array, index, value)` */
export const atomicAdd: Primitive = {
  name: "atomicAdd",
  type: ([[array]]) => typeOfElement((array as TypedArrayMember).element),
  effects: () => ({ reads: ["memory"], writes: ["memory"], fails: true }),
  lower(e, [array, index, value], at) {
    const { b } = e;
    const { element } = array.type[0] as TypedArrayMember;
    const address = b.gep(element.type, array.data, [checkedIndex(e, array, index, at)]);
    return fromElement(b, element, b.gpu.atomicAdd(address, toElement(b, element, value)));
  },
};
