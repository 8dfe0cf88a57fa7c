import { affectsCalling, attributeOptionNames, type AttributeOptions } from "../attributes.js";
import type { Block } from "../block.js";
import { describe, fail } from "../errors.js";
import { Function } from "../function.js";
import { checkArgumentCount } from "../instructions/call-rules.js";
import { CallInstruction, InlineAsm, type CallingConvention, type OperandBundle } from "../instructions/call.js";
import { checkBlock } from "../instructions/control.js";
import { Instruction } from "../instructions/instruction.js";
import { checkPointer } from "../instructions/memory-rules.js";
import type { TailKind } from "../instructions/opcodes.js";
import { inferOverloads } from "../intrinsics/declare.js";
import { toMetadata } from "../metadata.js";
import { metadataType, ptr } from "../standard-types.js";
import { checkName } from "../text.js";
import { FunctionType, checkElement, type PointerType, type Type } from "../types.js";
import { Value } from "../value.js";
import { MemoryBuilder } from "./memory.js";
import { toValue, type FastMathOptions, type NameOptions, type Operand, type PointerOperand } from "./operands.js";

/** What can be called: a function, inline assembly, or a pointer with the signature to call it by. */
export type Callee<Result extends Type = Type, Params extends readonly Type[] = readonly Type[]> =
  | Function<Result, Params>
  | InlineAsm<Result, Params>
  | { readonly type: FunctionType<Result, Params>; readonly pointer: PointerOperand };

/** Arguments for these parameters. An array of unknown length is checked when the call is built. */
export type CallArguments<
  Params extends readonly Type[],
  Given extends readonly Operand[],
> = number extends Given["length"]
  ? Given
  : Given & { readonly [K in keyof Params]: Operand<Params[K] extends PointerType ? PointerType : Params[K]> };

/** Options of `call`, `invoke` and `callbr`. */
export interface CallOptions extends FastMathOptions, AttributeOptions {
  /** How the arguments are passed. It defaults to the callee's convention. */
  callingConvention?: CallingConvention | undefined;
  /** Whether the call may, must or must not reuse the caller's stack frame. Only `call` takes this. */
  tail?: TailKind | undefined;
  /** Further values that go with the call, each list under a tag. */
  bundles?: readonly OperandBundle[] | undefined;
}

const callKeys = ["callingConvention", "tail", "bundles", ...attributeOptionNames];

function makeCall(
  opcode: "call" | "invoke" | "callbr",
  callee: Callee,
  args: readonly Operand[],
  blocks: readonly Block[],
  options: CallOptions = {},
): CallInstruction {
  const isDirect = callee instanceof Function || callee instanceof InlineAsm;
  if (!isDirect && !(callee?.type instanceof FunctionType)) {
    fail(
      "invalid-argument",
      `${opcode} takes a function, inline assembly, or { type, pointer }; got ${describe(callee)}`,
    );
  }
  if (!Array.isArray(args)) fail("invalid-argument", `${opcode} takes an array of arguments; got ${describe(args)}`);
  const [type, target] = isDirect ? [callee.functionType, callee] : [callee.type, toValue(opcode, callee.pointer, ptr)];
  checkArgumentCount(target, type, args.length);
  const values = args.map((arg, index) => toValue(`argument ${index + 1}`, arg, type.params[index]));
  for (const { tag } of options.bundles ?? []) checkName(tag);
  const targets = blocks.map((block) => checkBlock(`a target of ${opcode}`, block));
  const call = new CallInstruction(opcode, type, target, values, options.bundles, targets);
  if (callee instanceof Function) {
    if (callee.kernel) fail("invalid-argument", `"${callee.name}" is a kernel, which is launched and not called`);
    call.callingConvention = callee.callingConvention;
    call.signatureAttributes.addFrom(callee.signatureAttributes, affectsCalling);
  }
  call.callingConvention = options.callingConvention ?? call.callingConvention;
  call.tail = options.tail;
  call.signatureAttributes.addOptions(options, values.length);
  return call;
}

/** Calls of every kind. */
export abstract class CallBuilder extends MemoryBuilder {
  /**
   * Calls a function, or with `{ type, pointer }` a pointer to one. A call of a function takes over its calling
   * convention, and those of its attributes that affect how arguments are passed.
   *
   * ```ts
   * b.call(square, [x]);
   * b.call({ type: functionType(f64, [f64]), pointer: p }, [u]);
   * // %0 = call i32 @square(i32 %x)
   * // %1 = call double %p(double %u)
   * ```
   */
  call<Result extends Type, Params extends readonly Type[], const Given extends readonly Operand[] = []>(
    callee: Callee<Result, Params>,
    args: CallArguments<Params, Given> = [] as never,
    options?: CallOptions,
  ): CallInstruction<Result> {
    return this.build("call", () => makeCall("call", callee, args, [], options), options, callKeys);
  }

  /**
   * Calls a function that may throw. Control goes on at `normal` if it returns, and at `unwind` if it throws.
   *
   * ```ts
   * b.invoke(square, [x], yes, no);
   * // %0 = invoke i32 @square(i32 %x) to label %yes unwind label %no
   * ```
   */
  invoke<Result extends Type, Params extends readonly Type[], const Given extends readonly Operand[]>(
    callee: Callee<Result, Params>,
    args: CallArguments<Params, Given>,
    normal: Block,
    unwind: Block,
    options?: CallOptions,
  ): CallInstruction<Result> {
    return this.build("invoke", () => makeCall("invoke", callee, args, [normal, unwind], options), options, callKeys);
  }

  /**
   * Runs inline assembly that goes on at `fallthrough`, or jumps to one of `targets`.
   *
   * ```ts
   * b.callbr(inlineAsm(functionType(voidType, []), "jmp ${0:l}", "!i"), [], yes, [no]);
   * // callbr void asm "jmp ${0:l}", "!i"() to label %yes [label %no]
   * ```
   */
  callbr<Result extends Type>(
    callee: Callee<Result>,
    args: readonly Operand[],
    fallthrough: Block,
    targets: readonly Block[],
    options?: CallOptions,
  ): CallInstruction<Result> {
    return this.build(
      "callbr",
      () => makeCall("callbr", callee, args, [fallthrough, ...targets], options),
      options,
      callKeys,
    );
  }

  /**
   * Calls one of LLVM's built-in functions by its name without `llvm.`, and declares it if need be. Its types follow
   * from the arguments. Where those do not settle the type of the result, give that as `returns`.
   *
   * ```ts
   * b.intrinsic("sqrt", [u]);
   * // %0 = call double @llvm.sqrt.f64(double %u)
   * // declare double @llvm.sqrt.f64(double)
   * ```
   */
  intrinsic(
    name: string,
    args: readonly Operand[] = [],
    options: CallOptions & { returns?: Type | undefined } = {},
  ): CallInstruction {
    const { returns, ...callOptions } = options;
    const callee = this.located("call", () => {
      const types = args.map((arg) => (arg instanceof Value ? arg.type : undefined));
      return this.module.intrinsic(name, inferOverloads(name, types, returns));
    });
    const values = args.map((arg, index) =>
      callee.params[index]?.type === metadataType && arg instanceof Value ? toMetadata(arg) : arg,
    );
    return this.call(callee, values, callOptions);
  }

  /**
   * Takes the next argument of a variadic function from `list`, which the intrinsic `va_start` has set up.
   *
   * ```ts
   * b.vaArg(p, i32);
   * // %0 = va_arg ptr %p, i32
   * ```
   */
  vaArg<T extends Type>(list: PointerOperand, type: T, options?: NameOptions): Instruction<T> {
    const make = (): Instruction => {
      const pointer = toValue("va_arg", list, ptr);
      checkPointer("the operand of va_arg", pointer);
      return new Instruction("va_arg", checkElement("va_arg", type), [pointer]);
    };
    return this.build("va_arg", make, options);
  }
}
