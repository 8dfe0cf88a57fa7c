import { Block } from "../block.js";
import { ConstantBytes } from "../constant-bytes.js";
import { ConstantExpression, isExpressionOpcode } from "../constant-expression.js";
import { ConstantAggregate, ConstantForm, ConstantInt, ConstantKeyword } from "../constants.js";
import { fail } from "../errors.js";
import { convertFloatBits, floatToBits } from "../float-bits.js";
import { vectorInstruction } from "../instructions/aggregate.js";
import { CompareInstruction } from "../instructions/comparison.js";
import { Instruction } from "../instructions/instruction.js";
import { GepInstruction } from "../instructions/memory.js";
import {
  castOpcodes,
  flagsOf,
  floatPredicates,
  intPredicates,
  type Flag,
  type FloatPredicate,
  type IntPredicate,
  type Opcode,
} from "../instructions/opcodes.js";
import type { Metadata } from "../metadata.js";
import { f64, i1, labelType, metadataType, ptr, tokenType, voidType } from "../standard-types.js";
import { unescapeBytes } from "../text.js";
import {
  ArrayType,
  FloatType,
  FunctionType,
  IntType,
  PointerType,
  StructType,
  VectorType,
  inShapeOf,
  type FloatFormat,
  type Type,
} from "../types.js";
import type { Value } from "../value.js";
import { asIndex, folded } from "./fold.js";
import type { TokenKind } from "./lexer.js";
import { Scope, keyOf, type Key } from "./scope.js";
import { TypeParser } from "./types.js";

const keywordConstants = ["null", "zeroinitializer", "undef", "poison", "none"] as const;
const valueWords = new Set<string>([
  ...keywordConstants,
  ...["true", "false", "c", "asm", "splat", "blockaddress", "dso_local_equivalent", "no_cfi", "ptrauth"],
]);
const hexInteger = /^[su]0x[0-9a-fA-F]+$/;
const hexFormats: Partial<Record<string, FloatFormat>> = {
  K: "x86_fp80",
  L: "fp128",
  M: "ppc_fp128",
  H: "half",
  R: "bfloat",
};

export const startsValue = (word: string): boolean =>
  valueWords.has(word) || isExpressionOpcode(word) || hexInteger.test(word);

interface BlockReference {
  placeholder: { target: Value | undefined };
  fn: Key;
  block: Key;
  at: number;
}

/** Reads operands. */
export abstract class ConstantParser extends TypeParser {
  readonly globals = new Scope(this, "@");
  /** The scope of the function being read. */
  locals: Scope | undefined = undefined;
  readonly scopes = new Map<Value | undefined, Scope>();
  private readonly blockReferences: BlockReference[] = [];

  abstract metadata(): Metadata;

  typedValue(): Value {
    return this.value(this.type());
  }

  value(type: Type): Value {
    // After `metadata`, a local name is that of a type.
    if (type === metadataType) return this.metadata();
    return this.kind === "local" ? (this.locals ?? this.expected("a constant")).use(type) : this.constant(type);
  }

  typedConstant(): Value {
    return this.constant(this.type());
  }

  constant(type: Type): Value {
    const { start } = this;
    if (this.kind === "global")
      return this.globals.use(type instanceof PointerType ? type : this.expected(`a value of type ${type}`));
    if (type instanceof IntType && (this.kind === "integer" || (this.kind === "word" && hexInteger.test(this.text)))) {
      return this.integer(type as IntType);
    }
    if (this.kind === "float" && type instanceof FloatType) return this.float(type as FloatType);
    const value = this.nested(() => (this.is("word") ? this.wordConstant(type) : this.aggregate(type)));
    if (!value.type.equals(type))
      this.error(`this constant has type ${value.type}, not ${type}`, start, "type-mismatch");
    return value;
  }

  private integer(type: IntType): Value {
    const { text, start } = this;
    // Reading digits takes more than linear time, so a number too long for its type is refused unread. A digit holds over 3 bits.
    if (text.length > Math.max(type.bits, 128) / 3 + 2)
      this.error(`this number does not fit in ${type}`, start, "invalid-constant");
    this.next();
    // A short number surely fits, and `const` shares it.
    if (text.length < 4 && text[0] !== "-" && type.bits >= 16) return type.const(Number(text));
    if (text[0] === "s" || text[0] === "u") {
      const value = BigInt(text.slice(1));
      return new ConstantInt(
        type,
        text[0] === "s" && value > 0n ? BigInt.asIntN(value.toString(2).length, value) : value,
      );
    }
    // LLVM wraps a number that is too large, and files in use rely on it.
    return new ConstantInt(type, BigInt(text));
  }

  private float(type: FloatType): Value {
    const { text, start } = this;
    const format = text.startsWith("0x") ? hexFormats[text[2]] : undefined;
    let bits: bigint;
    if (format) {
      if (format !== type.format) this.expected(`a constant of type ${type}`);
      bits = hexFloatBits(text.slice(3), type);
    } else if (type === f64 && !text.startsWith("0x")) return type.const(Number(this.next()));
    else {
      const double = text.startsWith("0x") ? f64.fromBits(BigInt(text)).bits : floatToBits(Number(text), "double");
      bits = convertFloatBits(double, "double", type.format);
      if (convertFloatBits(bits, type.format, "double") !== double) {
        this.error(`${text} is not exactly a ${type}`, start, "invalid-constant");
      }
    }
    const constant = type.fromBits(bits);
    this.next();
    return constant;
  }

  private aggregate(type: Type): Value {
    const isStruct = type instanceof StructType;
    const { opens, closes } = bracketsOf(type);
    if (!(isStruct || type instanceof ArrayType || type instanceof VectorType) || !this.is(opens[0])) {
      this.expected(`a value of type ${type}`);
    }
    const { start } = this;
    for (const open of opens) this.expect(open);
    let index = 0;
    const elements = this.list(closes[0], () => {
      const at = this.start;
      const element = this.typedConstant();
      const wanted = type.subtypes[isStruct ? index++ : 0] as Type | undefined;
      if (wanted && !element.type.equals(wanted))
        this.error(`this element must have type ${wanted}`, at, "type-mismatch");
      return element;
    });
    if (closes.length > 1) this.expect(closes[1]);
    const length = isStruct ? type.subtypes.length : type.length;
    if (elements.length !== length)
      this.error(`${type} takes ${length} elements, not ${elements.length}`, start, "type-mismatch");
    return new ConstantAggregate(type, elements);
  }

  private wordConstant(type: Type): Value {
    const { text: word, start } = this;
    if (!startsValue(word) || word === "asm") this.expected(`a value of type ${type}`);
    if (isExpressionOpcode(word)) return this.expression();
    this.next();
    switch (word) {
      case "true":
      case "false":
        return i1.const(word === "true");
      case "null":
        return type instanceof PointerType ? type.zero() : ptr.zero();
      case "none":
        return tokenType.zero();
      case "zeroinitializer":
        return type.zero();
      case "undef":
      case "poison":
        return new ConstantKeyword(checkValueType(type), word);
      case "c":
        return new ConstantBytes(unescapeBytes(this.expect("string")));
      case "splat": {
        const element = this.parenthesized(() => this.typedConstant());
        if (!(type instanceof VectorType)) this.error(`a splat is a vector, not ${type}`, start, "type-mismatch");
        return new ConstantForm(inShapeOf(type, element.type), word, [element]);
      }
      case "blockaddress":
        return this.blockAddress(type);
      case "ptrauth": {
        this.expect("(");
        const operands = this.list(")", () => this.typedConstant());
        return new ConstantForm(
          (operands[0] ?? this.error("ptrauth needs a pointer and a key", start)).type,
          word,
          operands,
        );
      }
      case "dso_local_equivalent":
      case "no_cfi":
        return new ConstantForm(type, word, [this.is("global") ? this.constant(type) : this.expected("a function")]);
      default:
        return this.error(`expected a value of type ${type}`, start);
    }
  }

  private blockAddress(type: Type): Value {
    this.expect("(");
    const key = keyOf(this);
    const fn = this.is("global") ? this.constant(type) : this.expected("a function");
    this.expect(",");
    const placeholder = this.globals.placeholder(labelType, "this block", this.start);
    this.blockReferences.push({ placeholder, fn: key, block: keyOf(this), at: this.start });
    this.expect("local");
    this.expect(")");
    return new ConstantForm(type, "blockaddress", [fn, placeholder as Value]);
  }

  resolveGlobals(): void {
    for (const { placeholder, fn, block, at } of this.blockReferences) {
      placeholder.target = this.scopes.get(this.globals.find(fn))?.find(block);
      if (!(placeholder.target instanceof Block)) this.error("the function has no such block", at);
    }
    this.globals.resolve();
  }

  flags(opcode: Opcode): Flag[] | undefined {
    if (this.kind !== "word") return undefined;
    const allowed = flagsOf(opcode);
    let flags: Flag[] | undefined;
    for (let flag; (flag = this.acceptOneOf(allowed));) (flags ??= []).push(flag);
    return flags;
  }

  predicate(opcode: "icmp" | "fcmp"): IntPredicate | FloatPredicate {
    return this.expectOneOf<IntPredicate | FloatPredicate>(opcode === "icmp" ? intPredicates : floatPredicates);
  }

  private inRange(): [bigint, bigint] | undefined {
    if (!this.acceptWord("inrange")) return undefined;
    this.expect("(");
    const [low, high] = this.list(")", () => BigInt(this.expect("integer")));
    return high === undefined ? this.error("inrange takes two offsets") : [low, high];
  }

  expression(): Value {
    const { start } = this;
    const opcode = this.next() as Opcode;
    const flags = this.flags(opcode);
    const predicate = opcode === "icmp" || opcode === "fcmp" ? this.predicate(opcode) : undefined;
    const inRange = this.inRange();
    this.expect("(");
    const sourceType = opcode === "getelementptr" ? this.type() : undefined;
    if (sourceType) this.expect(",");
    const operands: Value[] = [];
    let inRangeOperand: number | undefined;
    do {
      if (this.acceptWord("inrange")) inRangeOperand = operands.length;
      operands.push(this.typedConstant());
    } while (this.accept(","));
    const isCast = castOpcodes.some((each) => each === opcode);
    if (isCast) this.expectWord("to");
    const target = isCast ? this.type() : undefined;
    this.expect(")");
    const count = isCast ? 1 : operandCount(opcode);
    if (!sourceType && operands.length !== count) this.error(`${opcode} takes ${count} operands`, start);

    let shape: Instruction;
    if (sourceType) shape = new GepInstruction(sourceType, operands.map(asIndex));
    else if (predicate) shape = new CompareInstruction(opcode as "icmp", predicate, operands[0], operands[1]);
    else shape = target ? new Instruction(opcode, target, operands) : plainInstruction(opcode, operands);
    // Typed pointers needed this cast, and opaque ones do not.
    if (opcode === "bitcast" && shape.type.equals(operands[0].type)) return operands[0];
    if (flags) shape.flags = flags;
    return new ConstantExpression(shape, inRange, inRangeOperand);
  }
}

function bracketsOf(type: Type): { opens: TokenKind[]; closes: TokenKind[] } {
  if (type instanceof ArrayType) return { opens: ["["], closes: ["]"] };
  if (!(type instanceof StructType)) return { opens: ["<"], closes: [">"] };
  return type.packed ? { opens: ["<", "{"], closes: ["}", ">"] } : { opens: ["{"], closes: ["}"] };
}

/** LLVM reads a wide float as two numbers, of which one is shorter if digits are lacking. It ignores further digits. */
function hexFloatBits(digits: string, { bits }: FloatType): bigint {
  const join = (high: string, low: string): bigint => (BigInt(`0x0${high}`) << 64n) | BigInt(`0x0${low}`);
  if (bits === 16) return join("", digits);
  if (bits === 80) return join(digits.slice(0, 4), digits.slice(4, 20));
  return digits.length < 16 ? join(digits, "") : join(digits.slice(16, 32), digits.slice(0, 16));
}

function checkValueType(type: Type): Type {
  if (type === voidType || type === labelType || type instanceof FunctionType)
    fail("invalid-type", `no constant has type ${type}`);
  return type;
}

export function operandCount(opcode: Opcode): number {
  if (opcode === "select" || opcode === "insertelement" || opcode === "shufflevector") return 3;
  return opcode === "fneg" || opcode === "freeze" || opcode === "resume" ? 1 : 2;
}

/** An instruction whose type follows from its operands. */
export function plainInstruction(opcode: Opcode, operands: Value[]): Instruction {
  if (opcode === "shufflevector") return vectorInstruction(opcode, operands.with(2, folded(operands[2])));
  if (opcode === "extractelement" || opcode === "insertelement") return vectorInstruction(opcode, operands);
  return new Instruction(opcode, opcode === "resume" ? voidType : operands[opcode === "select" ? 1 : 0].type, operands);
}
