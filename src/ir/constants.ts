import { checkKeyword, describe, fail } from "./errors.js";
import { floatFromBits, floatToBits } from "./float-bits.js";
import type { FloatType, IntType, Type, VectorType } from "./types.js";
import { User, Value, printing } from "./value.js";

/** A JavaScript value that stands for a constant once its type is known. */
export type Literal = number | bigint | boolean | null;

/** What `type.const` takes: a literal, or a list of literals, constants and further lists. */
export type ConstantInput =
  Literal | Constant | readonly ConstantInput[] | (ArrayBufferView & ArrayLike<number | bigint>);

/** A value that is known before the program runs. Globals are constants too: they stand for their addresses. */
export abstract class Constant<T extends Type = Type> extends User<T> {
  /** @internal */
  checkOperand(value: Value): void {
    if (!(value instanceof Constant)) {
      fail("invalid-constant", `a constant cannot use ${printing.reference(value)}, which is not constant`);
    }
  }
}

/** A constant that is not a global. It has no owner, and is part of a module only while something there uses it. */
export abstract class DataConstant<T extends Type = Type> extends Constant<T> {
  private readonly refersToModule: boolean;

  /** @internal */
  constructor(type: T, operands: Value[] = []) {
    super(type, operands);
    this.refersToModule = operands.length > 0 && operands.some((operand) => operand.tracksUsers);
  }

  /** Throws: a constant may be shared, so make a new one. */
  override setOperand(): never {
    return fail("invalid-argument", "a constant cannot be changed; make a new one");
  }

  /** @internal */
  override get tracksUsers(): boolean {
    return this.refersToModule;
  }

  /** @internal */
  get isLive(): boolean {
    return this.isUsed;
  }

  /** @internal */
  override addUse(user: User): void {
    if (!this.refersToModule) return;
    if (!this.isUsed) this.attachOperands();
    super.addUse(user);
  }

  /** @internal */
  override removeUse(user: User): void {
    if (!this.refersToModule) return;
    super.removeUse(user);
    if (!this.isUsed) this.detachOperands();
  }
}

/** An integer constant. */
export class ConstantInt<T extends IntType = IntType> extends DataConstant<T> {
  /** The value read as signed, except that `true` is 1. */
  readonly value: bigint;

  /** @internal */
  constructor(type: T, value: bigint) {
    super(type);
    this.value = type.bits === 1 ? value & 1n : BigInt.asIntN(type.bits, value);
  }

  /** The value read as unsigned. */
  get unsignedValue(): bigint {
    return BigInt.asUintN(this.type.bits, this.value);
  }
}

/** A floating-point constant. */
export class ConstantFloat<T extends FloatType = FloatType> extends DataConstant<T> {
  /** @internal */
  constructor(
    type: T,
    /** The JavaScript number that is nearest to the constant. */
    readonly value: number,
    private readonly exactBits?: bigint,
  ) {
    super(type);
  }

  /** @internal */
  static fromBits<T extends FloatType>(type: T, bits: bigint): ConstantFloat<T> {
    return new ConstantFloat(type, floatFromBits(bits, type.format), bits);
  }

  /** The exact bit pattern. */
  get bits(): bigint {
    return this.exactBits ?? floatToBits(this.value, this.type.format);
  }
}

/** A constant that is written as one word, such as `null` or `poison`. */
export class ConstantKeyword<T extends Type = Type> extends DataConstant<T> {
  /** @internal */
  constructor(
    type: T,

    /** The word. */
    readonly keyword: "null" | "zeroinitializer" | "undef" | "poison" | "none",
  ) {
    super(type);
  }
}

/** An array, struct or vector constant. Its operands are its elements. */
export class ConstantAggregate<T extends Type = Type> extends DataConstant<T> {
  /** The elements, in order. */
  get elements(): readonly Constant[] {
    return this.operandList as Constant[];
  }
}

/** A constant written as a keyword and its operands, such as `splat (i32 1)` or `blockaddress(@f, %b)`. */
export class ConstantForm<T extends Type = Type> extends DataConstant<T> {
  /** @internal */
  constructor(
    type: T,

    /** The word that the constant starts with. */
    readonly keyword: "splat" | "blockaddress" | "dso_local_equivalent" | "no_cfi" | "ptrauth",
    operands: Value[],
  ) {
    super(type, operands);
  }

  /** @internal */
  override checkOperand(value: Value): void {
    if (this.keyword !== "blockaddress") super.checkOperand(value);
  }
}

/** Whether LLVM may see a plain number here. It folds an expression that names no global as it reads it. */
export function mayBeNumber(value: Value): boolean {
  if (value instanceof ConstantInt || value instanceof ConstantFloat) return true;
  return value instanceof DataConstant && value.operandList.length > 0 && !value.tracksUsers;
}

function fitsInBits(value: bigint, bits: number): boolean {
  return (value < 0n ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value)) === value;
}

export function intConstant<T extends IntType>(type: T, value: ConstantInput): ConstantInt<T> {
  if (typeof value === "number" && Number.isInteger(value) && !Number.isSafeInteger(value)) {
    fail("invalid-constant", `${value} is past 2^53 and may have lost digits; write it as a bigint`);
  }
  const isInteger =
    typeof value === "bigint" || Number.isInteger(value) || (typeof value === "boolean" && type.bits === 1);
  if (!isInteger) fail("invalid-constant", `a constant of type ${type} must be an integer; got ${describe(value)}`);
  const integer = BigInt(value as number | bigint | boolean);
  if (!fitsInBits(integer, type.bits)) fail("invalid-constant", `${integer} does not fit in ${type}`);
  return new ConstantInt(type, integer);
}

export function floatConstant<T extends FloatType>(type: T, value: ConstantInput): ConstantFloat<T> {
  if (typeof value !== "number") {
    fail("invalid-constant", `a constant of type ${type} must be a number; got ${describe(value)}`);
  }
  if (type.bits === 16) return ConstantFloat.fromBits(type, floatToBits(value, type.format));
  return new ConstantFloat(type, type.bits === 32 ? Math.fround(value) : value);
}

/** `value` as a constant of exactly `type`. */
export function toConstant(type: Type, value: ConstantInput): Constant {
  if (!(value instanceof Value)) return type.const(value);
  if (!((value as Value) instanceof Constant)) fail("invalid-constant", `${printing.reference(value)} is not constant`);
  if (!value.type.equals(type))
    fail("type-mismatch", `expected a constant of type ${type}; got ${printing.reference(value)}`);
  return value;
}

export function aggregateConstant<T extends Type>(
  type: T,
  value: ConstantInput,
  length: number,
  elementType: (index: number) => Type,
): ConstantAggregate<T> {
  const list = Array.isArray(value) || ArrayBuffer.isView(value) ? (value as ArrayLike<ConstantInput>) : undefined;
  if (list?.length !== length) {
    fail("invalid-constant", `a constant of type ${type} takes an array of ${length}; got ${describe(value)}`);
  }
  return new ConstantAggregate(
    type,
    Array.from(list, (element, index) => toConstant(elementType(index), element)),
  );
}

export function splatConstant<T extends VectorType>(type: T, value: ConstantInput): Constant<T> {
  return new ConstantForm(type, "splat", [toConstant(type.element, value)]);
}

/**
 * Makes a pointer constant that is signed for ARM's pointer authentication. The key may be followed by an integer
 * discriminator, and that by an address discriminator.
 */
export function constSignedPointer<T extends Type>(
  pointer: Constant<T>,
  key: Constant,
  ...discriminators: Constant[]
): Constant<T> {
  const form = new ConstantForm(pointer.type, "ptrauth", [pointer, key, ...discriminators]);
  for (const operand of form.operands) form.checkOperand(operand);
  return form;
}

/**
 * Makes a special form of a function's address: one that is in the same library or program, or one that control-flow
 * integrity checks do not replace.
 */
export function constFunctionAddress<T extends Type>(
  kind: "dso_local_equivalent" | "no_cfi",
  fn: Constant<T>,
): Constant<T> {
  return new ConstantForm(fn.type, checkKeyword("the kind", kind, ["dso_local_equivalent", "no_cfi"]), [fn]);
}
