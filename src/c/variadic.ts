// The arguments that go through the `...` of a C routine.
import { wrongArgumentCount } from "../ir/wording.js";
import { type Crossing } from "../runtime/codec.js";
import { checkNumber, kindOfExtra, type Check } from "../runtime/conversions.js";
import { callCapturingErrno } from "../runtime/errno.js";
import { rawFunction, type Wire } from "../runtime/koffi.js";
import {
  passingOf,
  placeOf,
  wiresOf,
  type CodeOwner,
  type NativeFunction,
  type Signature,
} from "../runtime/native-function.js";
import { directivesIn, typeByDirective } from "./formats.js";
import { pointer, stringType } from "./pointers.js";
import { isInteger, scalars, variantOf } from "./scalars.js";
import { TypedArgument, type CType } from "./type.js";

/** What C makes of a value that goes through `...`. */
export function promoted(type: CType): CType {
  if (type.identity === "float")
    return variantOf(scalars.double, {
      crossing: narrowing(scalars.double, (value, where) => Math.fround(checkNumber(value, where))),
    });
  return isInteger(type) && type.size < 4
    ? variantOf(scalars.int, { crossing: narrowing(scalars.int, passingOf(type.crossing).toNative) })
    : type;
}

function narrowing({ crossing }: CType, narrow: Check<unknown>): Crossing {
  return {
    ...crossing,
    write: (view, at, value, where, keep) => crossing.write(view, at, narrow(value, where), where, keep),
    passing: { ...passingOf(crossing), toNative: narrow },
  };
}

const plainTypes = {
  int: scalars.int,
  int64: scalars.int64,
  uint64: scalars.uint64,
  string: stringType,
  boolean: promoted(scalars.bool),
  pointer: pointer(scalars.void),
};

/** The arguments after the fixed ones, each with its type. `format` is the position of a format that describes them. */
function typeExtras(signature: Signature, format: number | undefined, args: readonly unknown[]): TypedArgument[] {
  const { name, params } = signature;
  if (args.length < params.length)
    throw new TypeError(wrongArgumentCount(name, params.length, args.length, { atLeast: true }));
  const extras = args.slice(params.length);
  const directives = format === undefined ? [] : directivesIn(args[format]);
  if (directives.length > extras.length)
    throw new TypeError(wrongArgumentCount(`the format given to ${name}`, directives.length, extras.length));
  return extras.map((value, index) => {
    if (value instanceof TypedArgument) return new TypedArgument(promoted(value.type), value.value);
    const where = placeOf(signature, params.length + index);
    const directive = directives.at(index);
    return (
      (directive && typeByDirective(directive, value, where)) ??
      new TypedArgument(plainTypes[kindOfExtra(value, where)], value)
    );
  });
}

/** How each argument after the fixed ones travels, and its native value. */
export function nativeExtras(
  signature: Signature,
  format: number | undefined,
  args: readonly unknown[],
): [Wire, unknown][] {
  return typeExtras(signature, format, args).map(({ type, value }, index) => {
    const where = placeOf(signature, signature.params.length + index);
    const { passing } = type.crossing;
    if (!passing)
      throw new TypeError(
        `${where} is ${type}, which needs compiled code; give createProxy the types, as variadic: [...]`,
      );
    return [passing.wire, passing.toNative(value, where)];
  });
}

/** Compiles a proxy for one set of extra types, which is what an asynchronous variadic call needs. */
export type FixVariadic = (extra: readonly CType[]) => Promise<NativeFunction>;

export function bindVariadic(
  signature: Signature,
  format: number | undefined,
  address: bigint,
  owner: CodeOwner,
  fix: FixVariadic | undefined,
): NativeFunction {
  const { params, result } = signature;
  const [resultWire, wires] = wiresOf(signature);
  const raw = rawFunction(address, resultWire, [...wires, "..." as Wire]);
  const call = (...args: unknown[]): unknown => {
    const rest = nativeExtras(signature, format, args).flatMap((pair) => pair);
    const fixed = params.map((param, index) => passingOf(param).toNative(args[index], placeOf(signature, index)));
    return passingOf(result).fromNative(callCapturingErrno(() => raw(...fixed, ...rest), owner, args) as never);
  };
  const callAsync = async (...args: unknown[]): Promise<unknown> => {
    if (!fix) throw new TypeError(`${signature.name} is variadic, so call it asynchronously through createProxy`);
    const rest = typeExtras(signature, format, args);
    return (await fix(rest.map(({ type }) => type))).async(
      ...args.slice(0, params.length),
      ...rest.map(({ value }) => value),
    );
  };
  return Object.assign(call, { async: callAsync });
}
