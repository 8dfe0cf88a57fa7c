import { CArrayType } from "../../c/arrays.js";
import type { FunctionPointerType } from "../../c/function-pointers.js";
import { recordFromFacts, withLayout, type FieldFact, type RecordFacts } from "../../c/header-records.js";
import { allocate, foreignPlace } from "../../c/memory.js";
import { CPointerType, stringType } from "../../c/pointers.js";
import { freeingStrings, variadicFixer } from "../../c/proxy.js";
import { bindRoutine, type Output, type Routine } from "../../c/routine.js";
import { isInteger, scalars } from "../../c/scalars.js";
import { Trampolines } from "../../c/trampolines.js";
import { CType, TypedReference, placeOfReference, type Place } from "../../c/type.js";
import { ownPrefix } from "../../headers/input.js";
import { bytesIn } from "../../runtime/codec.js";
import { checkBoolean } from "../../runtime/conversions.js";
import { rawFunction, readString } from "../../runtime/koffi.js";
import type { NativeFunction } from "../../runtime/native-function.js";
import { Reference, getElement, setElement } from "../../runtime/reference.js";
import type { BindingOptions } from "../options.js";
import { converted } from "./converted.js";
import { Lazy, defineLazily } from "./lazy.js";
import { missingFunction, type BindingSettings, type LoadedShim } from "./loaded-shim.js";

function toSafeNumber(value: bigint | number): number {
  if (!Number.isSafeInteger(Number(value)))
    throw new RangeError(`${value} is too large for a number, which typeMap asks for`);
  return Number(value);
}

function mapped(name: string, type: CType, mapping: NonNullable<BindingOptions["typeMap"]>[string]): CType {
  if (typeof mapping !== "string") return converted(type, mapping.toJs, mapping.fromJs);
  const fits = mapping === "string" || mapping === "pointer" ? type.identity === "pointer" : isInteger(type);
  if (!fits) throw new TypeError(`typeMap cannot make ${name}, which is ${type}, a ${mapping}`);
  if (mapping === "boolean")
    return converted(type, Boolean, (value: boolean) => checkBoolean(value, `a value of ${name}`));
  if (mapping === "number") return converted(type, toSafeNumber);
  return mapping === "string" ? stringType : new CPointerType(scalars.void, "address");
}

/** Lets `new Point({ x: 1 })` and `instanceof` work for a struct, as they do for a C++ class. */
function constructible(type: CType): CType {
  const make = function (initial?: unknown): Reference {
    return type.alloc(initial);
  };
  const isInstance = (value: unknown): boolean =>
    value instanceof Reference && placeOfReference(value).type?.identity === type.identity;
  return Object.setPrototypeOf(
    Object.defineProperties(make, { name: { value: type.name }, [Symbol.hasInstance]: { value: isInstance } }),
    type,
  ) as CType;
}

interface RoutineFacts extends Pick<Routine, "format" | "lengths" | "jumps"> {
  result: CType;
  params: Record<string, CType | Output>;
  variadic?: boolean;
  symbol?: string;
  proxy?: string;
  /** It has a proxy, but is in the library too. */
  linked?: boolean;
  /** The symbol that frees its strings. */
  freeWith?: string;
}

function routine(shim: LoadedShim, name: string, facts: RoutineFacts): NativeFunction {
  const { result, params, variadic, format, lengths, jumps, freeWith, symbol = name, proxy } = facts;
  const { symbols } = shim;
  const address = symbols.find(symbol);
  const unlinked = address === undefined ? symbol : undefined;
  const lacking = proxy ? shim.lacks(proxy) : unlinked;
  if (lacking) return missingFunction(() => symbols.missing(lacking, name));
  const paramNames = Object.keys(params);
  let declared: Routine = { name, result, params: Object.values(params), paramNames, variadic, format, lengths, jumps };
  if (freeWith !== undefined) {
    const lackingFree =
      freeWith.startsWith(ownPrefix) || symbols.find(freeWith) !== undefined ? shim.lacks(freeWith) : freeWith;
    if (lackingFree) return missingFunction(() => symbols.missing(lackingFree, name));
    declared = freeingStrings(declared, shim.address(freeWith));
  }
  // A macro or an inline function has no address, whatever else in the library has its name.
  const own = proxy && !facts.linked ? undefined : address;
  return bindRoutine(declared, {
    address: own,
    proxy: proxy ? shim.address(proxy) : undefined,
    owner: symbols,
    fixVariadic: variadicFixer(declared, { address: address as bigint, owner: undefined }),
  });
}

function copyOf({ type, view, offset }: Place): Place {
  const copy = allocate(type, type.size);
  bytesIn(copy.view, copy.offset, type.size).set(bytesIn(view, offset, type.size));
  return copy;
}

/** An index reaches the elements of a variable that is an array, with or without a length. */
class VariableReference extends Reference {
  readonly #elements: Reference;
  readonly #checkWritable: () => void;

  constructor(place: Place, checkWritable: () => void) {
    super(place);
    const { type } = place;
    this.#elements =
      type instanceof CArrayType
        ? new CArrayType(type.element, type.length).reference(place)
        : new TypedReference(place);
    this.#checkWritable = checkWritable;
  }

  override [getElement](key: string): unknown {
    return this.#elements[getElement](key);
  }

  override [setElement](key: string, value: unknown): void {
    this.#checkWritable();
    this.#elements[setElement](key, value);
  }
}

export function variable(
  shim: LoadedShim,
  name: string,
  type: CType,
  facts: { constant?: boolean; text?: boolean; getter?: string; symbol?: string },
): object {
  const { symbols } = shim;
  const { getter, symbol = name } = facts;
  const address = getter ? (rawFunction(shim.address(getter), "void *", [])() as bigint) : symbols.find(symbol);
  const refuseUse = (): never => {
    throw symbols.missing(symbol, name);
  };
  if (address === undefined) return Object.defineProperty({}, "value", { get: refuseUse, set: refuseUse });
  const place = foreignPlace(facts.text ? scalars.char : type, address, undefined);
  const where = `the variable "${name}"`;
  const checkWritable = (): void => {
    if (facts.constant || !type.isComplete) throw new TypeError(`${where} is constant`);
  };
  return Object.defineProperty(new VariableReference(place, checkWritable), "value", {
    enumerable: true,
    get() {
      if (facts.text) return readString(address);
      if (!type.isComplete) return type.reference(place);
      // A constant may be in memory that cannot be written, so an array is given as a copy.
      return type.load(facts.constant && type instanceof CArrayType ? copyOf(place) : place, 0);
    },
    set(value: unknown) {
      checkWritable();
      place.store(type.crossing, 0, value, where);
    },
  });
}

/** What generated code calls to bind C. */
export function cBuilders(shim: LoadedShim, { header, typeMap = {} }: BindingSettings): object {
  const records = new Map<string, CType>();
  const trampolines = new Map<string, Trampolines>();
  return {
    lazy: (make: () => unknown) => new Lazy(make),
    scope(target: object, members: Record<string, unknown>): object {
      for (const [name, member] of Object.entries(members))
        defineLazily(target, name, member instanceof Lazy ? member.make : () => member);
      return target;
    },
    opaque: (name: string) => recordFromFacts(name, {}, undefined, () => []),
    record(name: string, facts: RecordFacts, fields: () => FieldFact<CType>[], macroFields?: typeof fields): CType {
      // The answer to a later question describes a struct again, but only the import knows its macros.
      const type = records.get(name) ?? constructible(recordFromFacts(name, facts, header, fields, macroFields));
      if (facts.spelling !== undefined) records.set(name, type);
      return type;
    },
    withLayout(type: CType, size: number, align: number): CType {
      const laidOut = withLayout(type, size, align);
      return typeof type === "function" ? constructible(laidOut) : laidOut;
    },
    mapped: (name: string, type: CType) => mapped(name, type, typeMap[name]),
    address: (address: bigint) => new Reference({ address, owner: undefined }),
    withTrampolines(type: FunctionPointerType, table: string, { jumps = false } = {}): CType {
      if (!trampolines.has(table)) trampolines.set(table, new Trampolines(() => shim.loadAgain(table), table));
      return Object.assign(type, { trampolines: trampolines.get(table), mayJump: jumps });
    },
    routine: (name: string, facts: () => RoutineFacts) => new Lazy(() => routine(shim, name, facts())),
    variable: (name: string, type: () => CType, facts = {}) => new Lazy(() => variable(shim, name, type(), facts)),
  };
}
