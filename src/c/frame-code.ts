// A frame is one block of memory with a call's result and arguments, for the calls that koffi cannot make itself. This
// writes the C that moves values between a frame and a real call. It copies bytes, since a frame has less alignment
// than some types.
import { hostAbi } from "../../toolchain/platforms.js";
import { hasPackedArgument, mostRawParameters } from "../codegen/exports.js";
import { frameAlign, layOutFrame } from "../codegen/frames.js";
import { refuse } from "../runtime/conversions.js";
import { jumpLayout } from "../runtime/jump.js";
import type { Signature } from "../runtime/native-function.js";
import { CArrayType } from "./arrays.js";
import type { CSignature, CSource } from "./source.js";
import { checkCType, checkComplete, type CType } from "./type.js";

export const needsFrame = ({ result, params }: CSignature): boolean =>
  params.length > mostRawParameters ||
  [result, ...params].some((type) => !type.crossing.passing) ||
  hasPackedArgument(
    params.map(({ irType }) => irType),
    hostAbi,
  );

const hasResult = ({ result }: CSignature): boolean => result.identity !== "void";

/** The body of `void (char *frame)`, which takes the arguments from the frame, evaluates `call`, and stores the result. */
export function frameCallBody(
  resultSize: number | undefined,
  params: readonly { spelling: string; size: number }[],
  call: (args: string[]) => string,
): string {
  const { offsets } = layOutFrame({ size: resultSize ?? 0 }, params);
  const loads = params.map(
    ({ spelling, size }, index) =>
      `${spelling} tsllvm_a${index}; __builtin_memcpy((void *)&tsllvm_a${index}, tsllvm_frame + ${offsets[index]}, ${size});`,
  );
  const expression = call(params.map((_, index) => `tsllvm_a${index}`));
  const store =
    resultSize === undefined
      ? `${expression};`
      : `__auto_type tsllvm_result = ${expression}; __builtin_memcpy(tsllvm_frame, &tsllvm_result, ${resultSize});`;
  return [...loads, store].map((line) => `  ${line}\n`).join("");
}

/** Adds `void name(char *frame)`, which calls `callee`, or without one, the address that follows the arguments. */
export function addFrameCaller(source: CSource, name: string, signature: CSignature, callee?: string): void {
  const params = signature.params.map((type) => ({ spelling: source.typeName(type), size: type.size }));
  const { size } = layOutFrame(signature.result, params);
  source.add(`${callee ? "" : "typedef "}${source.declarator(callee ?? `${name}_type`, signature)};`);
  const call = (args: string[]): string =>
    `${callee ?? `(*(${name}_type **)(tsllvm_frame + ${size}))`}(${args.join(", ")})`;
  source.add(
    `void ${name}(char *tsllvm_frame) {\n${frameCallBody(hasResult(signature) ? signature.result.size : undefined, params, call)}}`,
  );
}

/** Makes the call that a callback has left at `offset` in its frame, if it left one. `handler` is told if that returns. */
function jumpLines(offset: number, handler: string): string[] {
  const { integers, floats } = jumpLayout;
  const each = (field: string, length: number): string[] =>
    Array.from({ length }, (_, index) => `tsllvm_next.tsllvm_${field}[${index}]`);
  return [
    `struct { void (*tsllvm_call)(long long, ...); long long tsllvm_i[${integers}]; double tsllvm_d[${floats}]; } tsllvm_next;`,
    `__builtin_memcpy(&tsllvm_next, frame + ${offset}, sizeof tsllvm_next);`,
    `if (tsllvm_next.tsllvm_call) { tsllvm_next.tsllvm_call(${[...each("i", integers), ...each("d", floats)].join(", ")}); ${handler}(frame); }`,
  ];
}

/** The body of a function with the parameters a0, a1 and so on, which puts them in a frame for `handler`. */
export function handoffBody(
  resultSpelling: string | undefined,
  resultSize: number,
  paramSizes: readonly number[],
  handler: string,
  mayJump = false,
): string {
  const { offsets, size } = layOutFrame(
    { size: resultSize },
    paramSizes.map((each) => ({ size: each })),
  );
  const lines = [
    `char frame[${size + (mayJump ? jumpLayout.size : 1)}] __attribute__((aligned(${frameAlign}))) = { 0 };`,
    ...paramSizes.map((each, index) => `__builtin_memcpy(frame + ${offsets[index]}, &a${index}, ${each});`),
    `${handler}(frame);`,
    ...(mayJump ? jumpLines(size, handler) : []),
    ...(resultSpelling
      ? [`${resultSpelling} result; __builtin_memcpy((void *)&result, frame, ${resultSize}); return result;`]
      : []),
  ];
  return lines.map((line) => `  ${line}\n`).join("");
}

/** A function of the signature that hands its arguments to `handler`, a `void (char *frame)`. */
export function handoffFunction(
  source: CSource,
  name: string,
  signature: CSignature,
  handler: string,
  mayJump = false,
): string {
  const { result, params } = signature;
  const body = handoffBody(
    hasResult(signature) ? source.typeName(result) : undefined,
    result.size,
    params.map((param) => param.size),
    handler,
    mayJump,
  );
  return `${source.declarator(name, signature)} {\n${body}}`;
}

/** Signatures with one key are passed alike. */
export const signatureKey = ({ result, params }: CSignature): string =>
  [result, ...params].map((type) => type.identity).join();

export function checkSignature(what: string, signature: CSignature): CSignature {
  const { result, params } = signature;
  if (!Array.isArray(params)) refuse(`the parameters of ${what}`, "an array of C types", params);
  if (checkCType(`the result of ${what}`, result).identity !== "void") checkComplete(`the result of ${what}`, result);
  (params as CType[]).forEach((param, index) => checkComplete(`parameter ${index + 1} of ${what}`, param));
  const array = [result, ...(params as CType[])].find((type) => type instanceof CArrayType);
  if (array)
    throw new TypeError(`C passes no array by value, so ${what} cannot have ${array}; use a pointer to its element`);
  return signature;
}

export function crossingsOf(
  name: string,
  signature: CSignature,
  paramNames: readonly string[] = [],
  usesFrame = needsFrame(signature),
): Signature {
  return {
    name,
    paramNames,
    params: signature.params.map((param) => param.crossing),
    result: signature.result.crossing,
    usesFrame,
  };
}
