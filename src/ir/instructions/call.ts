import { SignatureAttributes, type AttributeSet } from "../attributes.js";
import { checkOptions, describe, fail } from "../errors.js";
import { ptr } from "../standard-types.js";
import { FunctionType, type PointerType, type Type } from "../types.js";
import { Value } from "../value.js";
import { Instruction } from "./instruction.js";
import type { TailKind } from "./opcodes.js";

/** A calling convention, by its keyword (`"fastcc"`, `"ptx_kernel"`) or its number. */
export type CallingConvention = string | number;

const highestConvention = 1023;
const conventionKeyword = /^(\w*cc|(ptx|spir|amdgpu|aarch64|avr|hhvm|riscv|cheriot)_\w+|riscv_vls_cc\(\d+\))$/;

export const isConventionKeyword = (word: string): boolean => conventionKeyword.test(word);

export function checkConvention(convention: CallingConvention): CallingConvention {
  const isValid =
    typeof convention === "string"
      ? isConventionKeyword(convention) && convention !== "cc"
      : Number.isInteger(convention) && convention >= 0 && convention <= highestConvention;
  if (!isValid) fail("invalid-argument", `${describe(convention)} is not a calling convention`);
  return convention === 0 ? "ccc" : convention;
}

/** Values that go with a call under a tag, such as `"deopt"` or `"funclet"`. */
export interface OperandBundle {
  /** What the values are for. */
  readonly tag: string;
  /** The values that go with the call. */
  readonly values: readonly Value[];
}

const noBundles = [] as const;

/**
 * A `call`, `invoke` or `callbr` instruction. Its operands are the callee, the arguments, the bundles' values, and the
 * blocks.
 */
export class CallInstruction<T extends Type = Type> extends Instruction<T> {
  /** How the arguments are passed, which must be as the callee expects. */
  callingConvention: CallingConvention = "ccc";
  /** Whether the call may, must or must not reuse the caller's stack frame. Only a `call` has this. */
  tail: TailKind | undefined = undefined;
  /** @internal */
  signatureAttributes: SignatureAttributes;
  private readonly argumentCount: number;
  private readonly bundleSizes: readonly (readonly [tag: string, size: number])[];

  /** @internal */
  constructor(
    opcode: "call" | "invoke" | "callbr",

    /** The signature that the callee is called by. */
    readonly functionType: FunctionType,
    callee: Value,
    args: readonly Value[],
    bundles: readonly OperandBundle[] = [],
    blocks: readonly Value[] = [],
    attributes = new SignatureAttributes(),
  ) {
    super(opcode, functionType.returnType as T, [callee].concat(args, ...bundles.map(({ values }) => values), blocks));
    this.signatureAttributes = attributes;
    this.argumentCount = args.length;
    this.bundleSizes = bundles.length === 0 ? noBundles : bundles.map(({ tag, values }) => [tag, values.length]);
  }

  /** What is called: a function, a pointer to one, or inline assembly. */
  get callee(): Value {
    return this.operandList[0];
  }

  /** The arguments. */
  get args(): Value[] {
    return this.operandList.slice(1, 1 + this.argumentCount);
  }

  /** The operand bundles. */
  get bundles(): OperandBundle[] {
    let end = 1 + this.argumentCount;
    return this.bundleSizes.map(([tag, size]) => ({ tag, values: this.operandList.slice(end, (end += size)) }));
  }

  /** The attributes of the call as a whole. */
  get attributes(): AttributeSet {
    return this.signatureAttributes.whole;
  }

  /** The attributes of the result. */
  get returnAttributes(): AttributeSet {
    return this.signatureAttributes.result;
  }

  /** Gives the attributes of one argument. */
  paramAttributes(index: number): AttributeSet {
    if (!(index in this.args)) fail("invalid-argument", `this call has no argument ${describe(index)}`);
    return this.signatureAttributes.param(index);
  }

  /** @internal */
  override copy(): this {
    const copy = super.copy();
    copy.signatureAttributes = new SignatureAttributes();
    copy.signatureAttributes.addFrom(this.signatureAttributes);
    return copy;
  }
}

/** How inline assembly behaves. */
export interface InlineAsmOptions {
  /** Whether the assembly does more than its constraints say, so that it must not be removed. */
  sideEffect?: boolean | undefined;
  /** Whether the assembly needs an aligned stack. */
  alignStack?: boolean | undefined;
  /** Whether the assembly is in Intel's syntax and not AT&T's. */
  intelDialect?: boolean | undefined;
  /** Whether the assembly may throw. */
  unwind?: boolean | undefined;
}

export const inlineAsmOptionNames = ["sideEffect", "alignStack", "intelDialect", "unwind"] as const;

/** Inline assembly, which is used as a callee. */
export class InlineAsm<
  Result extends Type = Type,
  Params extends readonly Type[] = readonly Type[],
> extends Value<PointerType> {
  /** @internal */
  constructor(
    /** The signature that the assembly is called by. */
    readonly functionType: FunctionType<Result, Params>,

    /** The text of the assembly. */
    readonly assembly: string,

    /** Where the result and the arguments go, such as `"=r,r"` for two registers. */
    readonly constraints: string,

    /** How the assembly behaves. */
    readonly options: Readonly<InlineAsmOptions>,
  ) {
    super(ptr);
  }

  /** @internal */
  override get tracksUsers(): boolean {
    return false;
  }

  /** @internal */
  override addUse(): void {}
}

/**
 * Makes inline assembly of the given signature, to pass to `call`, `invoke` or `callbr`.
 *
 * @example
 * ```ts
 * import { Module, functionType, i32, inlineAsm } from "tsllvm";
 *
 * const swapBytes = inlineAsm(functionType(i32, [i32]), "bswap $0", "=r,0");
 * const fn = new Module().define("swap", i32, [i32], (b, x) => b.ret(b.call(swapBytes, [x])));
 * String(fn.instructions[0]); // => '%1 = call i32 asm "bswap $0", "=r,0"(i32 %0)'
 * ```
 */
export function inlineAsm<Result extends Type, Params extends readonly Type[]>(
  type: FunctionType<Result, Params>,
  assembly: string,
  constraints: string,
  options: InlineAsmOptions = {},
): InlineAsm<Result, Params> {
  checkOptions("inlineAsm", options, inlineAsmOptionNames);
  if (!(type instanceof FunctionType) || typeof assembly !== "string" || typeof constraints !== "string") {
    fail("invalid-argument", "inlineAsm takes a function type, the assembly and the constraints");
  }
  return new InlineAsm(type, assembly, constraints, { ...options });
}
