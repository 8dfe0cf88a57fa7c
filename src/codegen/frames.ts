// Calls that koffi cannot make as they are go through a frame: one block of memory for the result and the arguments.
import type { IRBuilder } from "../ir/builder/builder.js";
import { alignUp, type DataLayout } from "../ir/data-layout.js";
import type { Function } from "../ir/function.js";
import { arrayType, functionType, i8, ptr, voidType } from "../ir/standard-types.js";
import type { FunctionType } from "../ir/types.js";
import type { Value } from "../ir/value.js";

/** Where a call's result and arguments lie in one block of memory. The result is at offset 0. */
export interface FrameLayout {
  readonly offsets: readonly number[];
  readonly size: number;
}

/** Frames are aligned to this. Code must not assume more, whatever the types in it. */
export const frameAlign = 16;

export function layOutFrame(result: { size: number }, params: readonly { size: number }[]): FrameLayout {
  let size = alignUp(result.size, frameAlign);
  const offsets: number[] = [];
  for (const param of params) {
    offsets.push(size);
    size += alignUp(param.size, frameAlign);
  }
  return { offsets, size };
}

const slotOf = (b: IRBuilder, frame: Value, offset: number): Value => b.gep(i8, frame, [offset]);
const layoutFor = ({ returnType, params }: FunctionType, dataLayout: DataLayout): FrameLayout =>
  layOutFrame(
    { size: returnType === voidType ? 0 : dataLayout.sizeOf(returnType) },
    params.map((type) => ({ size: dataLayout.sizeOf(type) })),
  );

/** Defines `void (ptr frame)`, which calls `fn`. LLVM then settles how each value is passed. */
export function defineFrameCaller(fn: Function, dataLayout: DataLayout): Function {
  const module = fn.placed();
  const { offsets } = layoutFor(fn.functionType, dataLayout);
  const build = (b: IRBuilder, frame: Value): void => {
    const result = b.call(
      fn,
      fn.params.map(({ type }, index) => b.load(type, slotOf(b, frame, offsets[index]), { align: frameAlign })),
    );
    if (fn.returnType !== voidType) b.store(result, frame, { align: frameAlign });
    b.ret();
  };
  return module.define(module.symbols.freeName("tsllvm.call"), voidType, [ptr], build, { linkage: "internal" });
}

/** Builds the body of the current function: it puts its arguments in a frame, and gives that to `handler`. */
export function buildFrameHandoff(b: IRBuilder, handler: Value, dataLayout: DataLayout): void {
  const fn = b.function;
  const { offsets, size } = layoutFor(fn.functionType, dataLayout);
  const frame = b.alloca(arrayType(i8, size), { align: frameAlign });
  b.intrinsic("memset", [frame, 0, size, false]);
  fn.params.forEach((param, index) => b.store(param, slotOf(b, frame, offsets[index]), { align: frameAlign }));
  b.call({ type: functionType(voidType, [ptr]), pointer: handler }, [frame]);
  b.ret(fn.returnType === voidType ? undefined : b.load(fn.returnType, frame, { align: frameAlign }));
}
