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
  readonly tag: string;
  readonly values: readonly Value[];
}

const noBundles = [] as const;

/** `call`, `invoke` or `callbr`. Its operands are the callee, the arguments, the bundles' values, and the blocks. */
export class CallInstruction<T extends Type = Type> extends Instruction<T> {
  /** Must be the callee's. */
  callingConvention: CallingConvention = "ccc";
  /** For `call` only. */
  tail: TailKind | undefined = undefined;
  /** @internal */
  signatureAttributes: SignatureAttributes;
  private readonly argumentCount: number;
  private readonly bundleSizes: readonly (readonly [tag: string, size: number])[];

  /** @internal */
  constructor(
    opcode: "call" | "invoke" | "callbr",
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

  /** A function, a pointer to one, or inline assembly. */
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

  /** The attributes of one argument. */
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
  /** It does more than its constraints say, so it must not be removed. */
  sideEffect?: boolean | undefined;
  /** It needs an aligned stack. */
  alignStack?: boolean | undefined;
  /** It is in Intel's syntax and not AT&T's. */
  intelDialect?: boolean | undefined;
  /** It may throw. */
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
    readonly functionType: FunctionType<Result, Params>,
    readonly assembly: string,
    readonly constraints: string,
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

/** Inline assembly of the given signature, to pass to `call`, `invoke` or `callbr`. */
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
