import { ConstantBytes } from "../constant-bytes.js";
import { ConstantExpression } from "../constant-expression.js";
import {
  ConstantAggregate,
  ConstantFloat,
  ConstantForm,
  ConstantInt,
  ConstantKeyword,
  DataConstant,
} from "../constants.js";
import { InlineAsm, inlineAsmOptionNames } from "../instructions/call.js";
import type { Instruction } from "../instructions/instruction.js";
import { decodeText } from "../text.js";
import type { Value } from "../value.js";
import {
  array,
  call,
  ifSet,
  integerLiteral,
  method,
  options,
  prefixed,
  setting,
  stringLiteral,
  type Code,
} from "./code.js";
import type { SourceFile } from "./file.js";
import type { TypeWriter } from "./types.js";

/** The shortest number that gives exactly this constant, if one does. */
function floatLiteral({ type, value, bits }: ConstantFloat): string | undefined {
  if (type.const(value).bits !== bits) return undefined;
  if (Object.is(value, -0)) return "-0";
  // A float that was written as 0.1 is 0.10000000149011612.
  for (let digits = 1; type.bits < 64 && !Number.isSafeInteger(value) && digits < 10; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (type.const(rounded).bits === bits) return String(rounded);
  }
  return String(value);
}

/** The JavaScript value that stands for a constant where its type is known, if there is one. */
export function literalOf(value: Value): string | undefined {
  if (value instanceof ConstantInt)
    return (value as ConstantInt).type.bits === 1 ? String(value.value !== 0n) : integerLiteral(value.value);
  if (value instanceof ConstantFloat) return floatLiteral(value as ConstantFloat);
  if (value instanceof ConstantForm && value.keyword === "splat") return literalOf(value.operands[0]);
  return value instanceof ConstantKeyword && value.keyword === "null" ? "null" : undefined;
}

/** Data of up to this many bytes is written as numbers. More would slow tsc, and nobody reads them. */
const longestByteList = 256;

/** Writes operands: constants in full, and everything else by its variable. */
export class ValueWriter {
  /** The variable of each global, parameter, block and instruction that has been made. */
  readonly variables = new Map<Value, string>();

  constructor(
    private readonly file: SourceFile,
    private readonly types: TypeWriter,
    /** Writes an instruction as a call on the builder `c`. */
    private readonly writeOperation: (instruction: Instruction) => Code,
  ) {}

  /** Whether all that `value` refers to has been made. */
  isReady(value: Value): boolean {
    if (!value.tracksUsers || this.variables.has(value)) return true;
    return value instanceof DataConstant && value.operands.every((operand) => this.isReady(operand));
  }

  /** A value that carries its type. One that is not yet made is written as poison, for the caller to replace. */
  typed(value: Value): Code {
    const variable = this.variables.get(value);
    if (variable) return variable;
    if (value instanceof InlineAsm) return this.inlineAsm(value as InlineAsm);
    if (!(value instanceof DataConstant)) return method(this.types.write(value.type), "poison");
    if (value instanceof ConstantBytes) return this.bytes(value.bytes);
    if (value instanceof ConstantExpression) return this.expression(value as ConstantExpression);
    if (value instanceof ConstantForm && value.keyword !== "splat") return this.form(value as ConstantForm);
    return this.data(value as DataConstant);
  }

  /** A value in a place that gives a literal its type. */
  inferred(value: Value): Code {
    return literalOf(value) ?? this.typed(value);
  }

  /** A value inside an array, a struct or a vector. */
  private element(value: Value): Code {
    if (!(value instanceof ConstantAggregate)) return this.inferred(value);
    return array(value.operands.map((operand) => this.element(operand)));
  }

  private data(value: DataConstant): Code {
    const type = this.types.write(value.type);
    const literal = literalOf(value);
    if (literal !== undefined) return method(type, "const", literal);
    if (value instanceof ConstantFloat) return method(type, "fromBits", `0x${value.bits.toString(16)}n`);
    if (value instanceof ConstantKeyword)
      return method(type, value.keyword === "undef" || value.keyword === "poison" ? value.keyword : "zero");
    return method(type, "const", value instanceof ConstantForm ? this.typed(value.operands[0]) : this.element(value));
  }

  private bytes(bytes: Uint8Array): Code {
    const hasNul = bytes.at(-1) === 0;
    const text = decodeText(hasNul ? bytes.subarray(0, -1) : bytes);
    const withoutNul = options({ nul: "false" });
    if (isReadable(text) || bytes.length > longestByteList)
      return this.file.apiCall("constString", stringLiteral(text), hasNul ? undefined : withoutNul);
    return this.file.apiCall("constString", call("Uint8Array.from", array(Array.from(bytes, String))), withoutNul);
  }

  private form({ keyword, operands }: ConstantForm): Code {
    if (keyword === "blockaddress") return method(this.typed(operands[1]), "address");
    const args = operands.map((operand) => this.typed(operand));
    if (keyword === "ptrauth") return this.file.apiCall("constSignedPointer", ...args);
    return this.file.apiCall("constFunctionAddress", stringLiteral(keyword), ...args);
  }

  private expression(expression: ConstantExpression): Code {
    const { inRange, inRangeOperand } = expression;
    return this.file.apiCall(
      "constExpression",
      prefixed("(c) => ", this.writeOperation(expression.toInstruction())),
      options({ inRange: inRange && array(inRange.map(integerLiteral)), inRangeOperand: setting(inRangeOperand) }),
    );
  }

  private inlineAsm(asm: InlineAsm): Code {
    const flags = Object.fromEntries(inlineAsmOptionNames.map((name) => [name, ifSet(asm.options[name])]));
    const type = this.types.write(asm.functionType);
    return this.file.apiCall(
      "inlineAsm",
      type,
      stringLiteral(asm.assembly),
      stringLiteral(asm.constraints),
      options(flags),
    );
  }
}

/** Whether it is text, and not data that happens to be held in bytes. */
export const isReadable = (text: string): boolean => !/[^\P{C}\t\n\r]/u.test(text);
