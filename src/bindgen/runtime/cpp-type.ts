import type { CType } from "../../c/type.js";
import { voidCrossing, type Crossing } from "../../runtime/codec.js";
import type { Check } from "../../runtime/conversions.js";
import { passingOf } from "../../runtime/native-function.js";
import type { Enumeration } from "./enumerators.js";
import type { Call } from "./lifetimes.js";

/** A C++ type at the boundary. Everything travels as a scalar or a pointer. */
export interface CppType {
  readonly crossing: Crossing;
  /** How well a value fits as it is, lower being better; undefined if it does not. */
  rank(value: unknown): number | undefined;
  /** Whether a value that fits has this very type, so that no template could suit it better. The default is true. */
  isExact?(value: unknown): boolean;
  /** A quick test that the value is of the usual sort, for a function that has nothing else to choose from. */
  readonly isUsual?: ((value: unknown) => boolean) | undefined;
  /** For a result that could point into something: makes the value from what came, and gives it its lifetime. */
  receive?(native: never, call: Call | undefined): unknown;
  /** For a parameter: C++ may keep the pointer. */
  readonly mayBeKept?: boolean | undefined;
  /** For a parameter: the objects in the value that C++ takes over. */
  readonly takes?: ((value: unknown) => unknown[]) | undefined;
  /** For a parameter: runs after the call. */
  readonly afterCall?: ((value: unknown) => void) | undefined;
  /** The C type, for a scalar or a pointer. */
  readonly cType?: CType;
  readonly enumeration?: Enumeration | undefined;
}

/** One entry of the shim. */
export interface Overload {
  entry: string;
  /** The parameters' types, as the header writes them. */
  signature: string;
  params: Record<string, CppType>;
  result: CppType;
  const?: boolean;
  /** It is not const, but there is one just like it that is. */
  twin?: boolean;
  protected?: boolean;
  /** Its key among the class's virtual methods. */
  virtual?: string;
  /** It is an instance of a template, with these arguments. */
  instance?: string;
  /** The entry's first parameter is where it lists what it makes for the arguments. */
  makes?: boolean;
  /** The result is a list: the function's own, `count` outputs, and the new content of each argument in `changed`. */
  outputs?: { count: number; changed: number[]; isVoid: boolean };
  /** For clang: each parameter's type. One that is an output starts with `out `. */
  types?: string[];
  /** For clang: by a parameter's position, a type that its own may be made from. */
  via?: Partial<Record<number, readonly [type: string, cpp: CppType]>>;
  /** The class that its entry takes the object as, if that is not the one that has the method. */
  receiver?: object;
  /** It stands for the templates of its name, and has nothing else. */
  template?: boolean;
}

/** What came from C++, as a JavaScript value. */
export const receive = (type: CppType, native: unknown, call: Call | undefined): unknown =>
  type.receive ? type.receive(native as never, call) : passingOf(type.crossing).fromNative(native as never);

export const viaPointer = (toNative: Check<unknown>, fromNative: (address: bigint) => unknown): Crossing => ({
  ...voidCrossing,
  passing: { wire: "void *", toNative, fromNative: (address: bigint | null) => (address ? fromNative(address) : null) },
});

/** The parts of a type that travels as a pointer, and whose results have lifetimes. */
export const withLifetime = (
  toNative: Check<unknown>,
  take: (address: bigint, call: Call | undefined) => unknown,
): Pick<CppType, "crossing" | "receive"> => ({
  crossing: viaPointer(toNative, (address) => take(address, undefined)),
  receive: (address: bigint | null, call) => (address ? take(address, call) : null),
});

export function passes(check: Check<unknown>, value: unknown): boolean {
  try {
    check(value, "");
    return true;
  } catch {
    return false;
  }
}
