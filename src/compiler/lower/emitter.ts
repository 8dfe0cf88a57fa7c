// What the lowering of an operation has to work with.
import type { Block } from "../../ir/block.js";
import { IRBuilder } from "../../ir/builder/builder.js";
import type { Function, FunctionOptions } from "../../ir/function.js";
import type { Instruction as IrInstruction } from "../../ir/instructions/instruction.js";
import { metadataTuple, type MetadataNode } from "../../ir/metadata.js";
import { Module } from "../../ir/module.js";
import { i32, i64, i8 } from "../../ir/standard-types.js";
import type { Type as IrType } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import type { SymbolValue } from "../../runtime/imports.js";
import type { Owner, TypedArray } from "../../runtime/reference.js";
import type { Instruction, Operation, Program, SourceLoop } from "../hir/graph.js";
import type { Member, Type } from "../hir/types.js";
import { contextWords, Layout, wordSize, type ContextField } from "./layout.js";
import { convert, isMember, native, partsOf, type Native } from "./native.js";

/** An operation that becomes machine code: its type rule, its effects and its lowering, in one record. */
export interface Primitive<Detail = void> extends Operation<Detail> {
  /** The result may be of any type that holds it. */
  lower(e: Emitter, operands: readonly Native[], at: Instruction<Detail>): Native | void;
}

/** A way for a call to fail. Its status is its place in the list, from 1. */
export interface Failure {
  readonly types: readonly Type[];
  /** What to throw. One that takes values comes from `maker`, so that it can be packed. */
  make(...values: never[]): unknown;
}

/** A module that is being built, with what its caller must know of it. */
export class Unit {
  readonly module: Module;
  readonly layout = new Layout();
  readonly failures: Failure[] = [];
  readonly symbols: Record<string, SymbolValue> = {};
  /** What the code refers to, and that must be alive whenever it is called. */
  readonly owners = new Set<Owner>();
  /** The typed arrays that are constants of the code. They have the first handles. */
  readonly arrays: TypedArray[] = [];
  /** The loops of the source, by the name of the first block of each copy. */
  readonly loops = new Map<string, { loop: SourceLoop; isFallback: boolean }>();
  readonly needs = { random: false, hostBuffers: false, arrayIdentity: false };
  private readonly aliasRoot = metadataTuple(["tsllvm"]);
  private readonly aliasTags = new Map<string, MetadataNode>();
  private readonly made = new Map<unknown, Value>();

  constructor(
    name: string,
    readonly program: Program,
    /** It may be emitted for a machine other than this one. */
    readonly isForAnyTarget = false,
  ) {
    this.module = new Module(name);
  }

  /** Tells LLVM that this access touches only the memory of that name. */
  touching<Access extends IrInstruction>(memory: string, access: Access): Access {
    if (!this.aliasTags.has(memory)) {
      const type = metadataTuple([`memory ${this.aliasTags.size}`, this.aliasRoot, i64.const(0)]);
      this.aliasTags.set(memory, metadataTuple([type, type, i64.const(0)]));
    }
    access.metadata.set("tbaa", this.aliasTags.get(memory) as MetadataNode);
    return access;
  }

  /** What `make` gave the first time that it was asked with this key. */
  once<Made extends Value>(key: unknown, make: () => Made): Made {
    if (!this.made.has(key)) this.made.set(key, make());
    return this.made.get(key) as Made;
  }

  /** A function of our own, which is defined when it is first needed. */
  helper(
    name: string,
    result: IrType,
    params: readonly IrType[],
    body: (b: IRBuilder, ...params: Value[]) => unknown,
    options: FunctionOptions = {},
  ): Function {
    return this.once(`helper ${name}`, () =>
      this.module.define(`tsllvm.${name}`, result, params, body, { linkage: "internal", ...options }),
    );
  }
}

export const wordAt = (b: IRBuilder, address: Value, word: number | Value): Value =>
  word === 0 ? address : b.gep(i64, address, [word], { inbounds: true });
export const byteAt = (b: IRBuilder, address: Value, offset: number | Value): Value =>
  offset === 0 ? address : b.gep(i8, address, [offset], { inbounds: true });

/** Reads and writes the fields of a context. */
export class Context {
  constructor(
    readonly unit: Unit,
    readonly b: IRBuilder,
    readonly address: Value,
  ) {}

  at(field: ContextField | "output" | "sizeClasses"): Value {
    return wordAt(this.b, this.address, contextWords[field]);
  }

  get(field: ContextField, type: IrType = i64): Value {
    return this.unit.touching(field, this.b.load(type, this.at(field), { align: wordSize }));
  }

  set(field: ContextField, value: Value | number): void {
    const stored = typeof value === "number" ? i64.const(value) : value;
    this.unit.touching(field, this.b.store(stored, this.at(field), { align: wordSize }));
  }
}

/** The block through which a function leaves when it fails. */
export const failedBlockName = "failed";

/** Builds the body of one function. */
export class Emitter {
  readonly layout: Layout;
  readonly context: Context;
  private failedBlock: Block | undefined;

  /** `onFailure` builds the way out for when the status has been set. */
  constructor(
    readonly unit: Unit,
    readonly b: IRBuilder,
    context: Value,
    private readonly onFailure: (b: IRBuilder) => void,
  ) {
    this.layout = unit.layout;
    this.context = new Context(unit, b, context);
  }

  convert(value: Native, type: Type): Native {
    return convert(this.b, this.layout, value, type);
  }

  isMember(value: Native, test: (member: Member) => boolean): Value {
    return isMember(this.b, this.layout, value, test);
  }

  /** One of two values, with no branch. */
  select(condition: Value, type: Type, ifTrue: Native, ifFalse: Native): Native {
    const [x, y] = [this.convert(ifTrue, type), this.convert(ifFalse, type)];
    return native(
      type,
      Object.fromEntries(partsOf(type).map((part) => [part, this.b.select(condition, x[part], y[part])])),
    );
  }

  /** The value of whichever of two branches runs. */
  choose(condition: Value, type: Type, ifTrue: () => Native, ifFalse: () => Native): Native {
    const { b } = this;
    const arms: [Native, Block][] = [];
    const arm = (build: () => Native) => (): unknown => arms.push([this.convert(build(), type), b.block]);
    b.ifElse(condition, arm(ifTrue), arm(ifFalse));
    const phis = partsOf(type).map((part) => [
      part,
      b.phi(
        arms[0][0][part].type,
        arms.map(([value, block]) => [value[part], block]),
      ),
    ]);
    return native(type, Object.fromEntries(phis));
  }

  /** Builds `body` to run when `condition` holds, which it seldom does. */
  rarely(condition: Value, body: () => void): void {
    const { block } = this.b;
    this.b.ifThen(condition, body);
    block.terminator?.metadata.set("prof", ["branch_weights", i32.const(1), i32.const(2000)]);
  }

  /** Leaves the function, whose context has its status already. */
  leaveFailed(): void {
    if (!this.failedBlock) {
      this.failedBlock = this.b.function.addBlock(failedBlockName);
      this.onFailure(new IRBuilder(this.failedBlock));
    }
    this.b.br(this.failedBlock);
  }
}
