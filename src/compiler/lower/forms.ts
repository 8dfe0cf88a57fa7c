import type { IRBuilder } from "../../ir/builder/builder.js";
import type { Type as IrType } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import type { Form } from "../hir/core.js";
import type { Instruction, Operation } from "../hir/graph.js";
import { isOnly, type Type } from "../hir/types.js";
import type { Native } from "./native.js";

/** A way to hold a number from one block to the next, in which LLVM makes more of it. */
export interface NumberForm extends Form {
  readonly type: IrType;
  hold(b: IRBuilder, value: Native): Value;
  read(b: IRBuilder, held: Value, type: Type): Native;
  /** An operation of two numbers, in either order, that can be done on what is held. */
  readonly step?: { readonly operation: Operation; apply(b: IRBuilder, x: Value, y: Value): Value };
}

export const formOf = ({ detail, type }: Instruction): NumberForm | undefined =>
  isOnly(type, "number") ? (detail as NumberForm | undefined) : undefined;
