import type { RunLimits } from "../../toolchain/process.js";
import { buildSharedLibrary } from "../codegen/pipeline.js";
import { startCompilation } from "../codegen/prepare.js";
import { badArgument, checkKeyword, checkOptions } from "../ir/errors.js";
import type { JsFunction } from "../runtime/callback.js";
import { checkStrings, refuse } from "../runtime/conversions.js";
import { Library } from "../runtime/library.js";
import type { NativeFunction } from "../runtime/native-function.js";
import { Reference, pointerOf, type Pointer } from "../runtime/reference.js";
import type { Untyped } from "../runtime/untyped.js";
import { addFrameCaller, handoffFunction } from "./frame-code.js";
import { FunctionPointerType, lackingTrampolines } from "./function-pointers.js";
import { openLibraries, type SymbolSource } from "./libraries.js";
import { CPointerType, freedString } from "./pointers.js";
import { Output, bindRoutine, cSignatureOf, needsProxy, type Routine } from "./routine.js";
import { isByte } from "./scalars.js";
import { CSource, type CSignature } from "./source.js";
import { Trampolines, callerName, trampolineSource } from "./trampolines.js";
import { checkCType, type CInput, type CReference, type CType, type CValue } from "./type.js";
import type { FixVariadic } from "./variadic.js";

/** Options that say where C functions are found. */
export interface LibraryOptions extends RunLimits {
  /**
   * Names are looked up in these libraries, besides libc and libm. Each is a name such as `"z"`, a file name such as
   * `"libz.so.1"`, or a path.
   */
  libraries?: readonly string[] | undefined;
  /** One library, which is searched before those in `libraries`. */
  library?: string | undefined;
  /**
   * The CPU that the library was built for. It matters only where a vector of more than 16 bytes is passed by
   * value.
   */
  cpu?: string | undefined;
}

/** The options that describe one C function. */
export interface RoutineOptions {
  /** Error messages call the parameters by these names. */
  paramNames?: readonly string[] | undefined;
  /**
   * For a function that ends in `...`. With `true`, each further argument's type follows from its value. With
   * `"printf"`, it follows from the format in the last parameter. A list of C types fixes the further arguments.
   */
  variadic?: boolean | "printf" | readonly CType[] | undefined;
  /**
   * The C function that frees the returned string, or else the strings in the outputs. Declare those as
   * `c.string`, and each is freed once it has been read.
   */
  freeWith?: string | undefined;
  /**
   * The function never returns, but leaves by `longjmp`. Calling it inside a callback first ends the callback, and C
   * then makes the call.
   */
  jumps?: boolean | undefined;
}

type Param = CType | Output;
type Inputs<Params> = Params extends readonly [infer First, ...infer Rest]
  ? First extends CType
    ? [CInput<First>, ...Inputs<Rest>]
    : Inputs<Rest>
  : Params extends readonly []
    ? []
    : unknown[];
type Outputs<Params> = Params extends readonly [infer First, ...infer Rest]
  ? First extends Output<infer T>
    ? [CValue<T>, ...Outputs<Rest>]
    : Outputs<Rest>
  : [];
type Extra<Options> = Options extends { variadic: true | "printf" }
  ? unknown[]
  : Options extends { variadic: infer Types extends readonly CType[] }
    ? Inputs<Types>
    : [];

/**
 * A C function as JavaScript calls it. If it has `c.out` parameters, it gives an array of its result, unless
 * that is void, and their values.
 */
export type CRoutine<Result extends CType, Params extends readonly Param[], Options = object> = NativeFunction<
  [...Inputs<Params>, ...Extra<Options>],
  Outputs<Params> extends []
    ? CValue<Result>
    : [CValue<Result>] extends [void]
      ? Outputs<Params>
      : [CValue<Result>, ...Outputs<Params>]
>;

const libraryOptionNames = ["libraries", "library", "cpu", "signal", "timeout"];
const routineOptionNames = ["paramNames", "variadic", "freeWith", "jumps"];

function librariesOf({ library, libraries = [] }: LibraryOptions): string[] {
  if (library !== undefined && typeof library !== "string")
    refuse("library", "a name or a path; libraries takes several", library);
  return [...(library === undefined ? [] : [library]), ...checkStrings("libraries", libraries)];
}

const isText = (type: unknown): boolean => type instanceof CPointerType && isByte(type.pointee);

/** `routine`, with the string that it returns, or else those in its outputs, read and then given to the routine at `free`. */
export function freeingStrings(routine: Routine, free: bigint): Routine {
  const { name, result, params } = routine;
  if (isText(result)) return { ...routine, result: freedString(free) };
  const isTextOutput = (param: Param): boolean => param instanceof Output && isText(param.pointee);
  if (!params.some(isTextOutput)) throw badArgument(new TypeError(`${name} has freeWith, but gives no string`));
  return { ...routine, params: params.map((param) => (isTextOutput(param) ? new Output(freedString(free)) : param)) };
}

function declareRoutine(name: string, [result, params, options = {}]: Declaration, symbols: SymbolSource): Routine {
  const { paramNames, variadic, freeWith, jumps } = options;
  if (typeof variadic === "string") checkKeyword("variadic", variadic, ["printf"]);
  const hasFormat = variadic === "printf";
  const routine: Routine = { name, result, params, paramNames, variadic: hasFormat || variadic, jumps };
  const { length } = cSignatureOf(routine).params;
  if (hasFormat && !isText(params[length - 1]))
    throw new TypeError(`the last parameter of ${name} must be its format, a string`);
  const formatted = { ...routine, format: hasFormat ? length - 1 : undefined };
  if (freeWith === undefined) return formatted;
  if (typeof freeWith !== "string") refuse("freeWith", "the name of a routine", freeWith);
  return freeingStrings(formatted, symbols.address(freeWith));
}

/** Compiles, in one go, a proxy for each signature and the trampolines for callbacks among `types`. */
async function compileGlue(
  signatures: readonly CSignature[],
  types: readonly CType[],
  options: LibraryOptions,
): Promise<Library | undefined> {
  const callbacks = lackingTrampolines(types);
  if (signatures.length + callbacks.length === 0) return undefined;
  const source = new CSource();
  signatures.forEach((signature, index) => addFrameCaller(source, `proxy${index}`, signature));
  callbacks.forEach((type, index) => {
    const table = `callbacks${index}`;
    source.add(trampolineSource(table, (name, handler) => handoffFunction(source, name, type, handler, type.mayJump)));
    addFrameCaller(source, callerName(table), type);
  });
  const { cpu, signal, timeout } = options;
  const compilation = await startCompilation(await source.toModule({ cpu, signal, timeout }), {
    cpu,
    signal,
    timeout,
    math: "libm",
  });
  const bytes = await buildSharedLibrary(compilation, 1, [], []);
  const load = (): Library => new Library(bytes, "the proxy", false);
  callbacks.forEach((type, index) => (type.trampolines ??= new Trampolines(load, `callbacks${index}`)));
  return signatures.length > 0 ? load() : undefined;
}

/** Binds routines whose addresses are known. Those of scalars and pointers alone need no compiling. */
async function bindRoutines(
  routines: readonly (readonly [Routine, Pointer])[],
  options: LibraryOptions,
): Promise<NativeFunction[]> {
  const compiled = routines.map(([routine]) => routine).filter(needsProxy);
  const unfixed = compiled.find((routine) => routine.variadic === true);
  if (unfixed)
    throw new TypeError(
      `${unfixed.name} needs compiled code, so its extra arguments' types must be given, as variadic: [...]`,
    );
  const glue = await compileGlue(
    compiled.map(cSignatureOf),
    routines.flatMap(([routine]) => [routine.result, ...cSignatureOf(routine).params]),
    options,
  );
  return routines.map(([routine, target]) => {
    const index = compiled.indexOf(routine);
    const owner = {
      description: "its code",
      glue,
      holder: target.owner,
      get isDisposed(): boolean {
        return target.owner?.isDisposed ?? false;
      },
    };
    return bindRoutine(routine, {
      address: target.address,
      proxy: index < 0 ? undefined : glue?.symbol(`proxy${index}`),
      owner,
      fixVariadic: variadicFixer(routine, target, options.cpu),
    });
  });
}

/** Compiles a form of a variadic routine for each list of extra types that an asynchronous call has, and keeps it. */
export function variadicFixer(routine: Routine, target: Pointer, cpu?: string): FixVariadic {
  const fixed = new Map<string, Promise<NativeFunction[]>>();
  const params = cSignatureOf(routine).params;
  return async (extra) => {
    const key = extra.map((type) => `${type.identity} ${type.name}`).join();
    if (!fixed.has(key)) fixed.set(key, bindRoutines([[{ ...routine, params, variadic: extra }, target]], { cpu }));
    return (await (fixed.get(key) as Promise<NativeFunction[]>))[0];
  };
}

/**
 * Makes a JavaScript function that calls a C function. `routine` is the function's name in a library, or a pointer to
 * it. `result` and `params` are its types, from {@link c}. The arguments are checked at each call, and the function's
 * `async` method makes the call on another thread.
 *
 * @example
 * ```ts
 * import { c, createProxy } from "tsllvm";
 *
 * const strlen = await createProxy("strlen", c.size, [c.string]);
 * strlen("hello"); // => 5n
 * await strlen.async("hi"); // => 2n
 * ```
 */
export async function createProxy<
  Result extends CType,
  const Params extends readonly Param[],
  const Options extends LibraryOptions & RoutineOptions = object,
>(
  routine: string | Reference,
  result: Result,
  params: Params,
  options: Options = {} as Options,
): Promise<CRoutine<Result, Params, Options>> {
  checkOptions("createProxy", options, [...libraryOptionNames, ...routineOptionNames]);
  if (typeof routine !== "string" && !(routine instanceof Reference))
    refuse("the routine", "a name or a reference", routine);
  const isNamed = typeof routine === "string";
  const symbols = await openLibraries(isNamed || options.freeWith ? librariesOf(options) : [], options);
  const declared = declareRoutine(isNamed ? routine : "the function pointer", [result, params, options], symbols);
  const target = isNamed ? { address: symbols.address(routine), owner: undefined } : pointerOf(routine);
  return (await bindRoutines([[declared, target]], options))[0] as NativeFunction as never;
}

type Declaration = readonly [result: CType, params: readonly Param[], options?: RoutineOptions];

/**
 * Binds many C functions, each declared as `name: [result, params, options]`. It is quicker than calling
 * {@link createProxy} for each, because whatever must be compiled is compiled together.
 *
 * @example
 * ```ts
 * import { c, createProxies } from "tsllvm";
 *
 * const libc = await createProxies({
 *   abs: [c.int, [c.int]],
 *   strdup: [c.string, [c.string], { freeWith: "free" }],
 * });
 * libc.abs(-3); // => 3
 * libc.strdup("a copy"); // => "a copy"
 * ```
 */
export async function createProxies<const Declarations extends Record<string, Declaration>>(
  declarations: Declarations,
  options: LibraryOptions = {},
): Promise<{
  -readonly [Name in keyof Declarations]: CRoutine<Declarations[Name][0], Declarations[Name][1], Declarations[Name][2]>;
}> {
  checkOptions("createProxies", options, libraryOptionNames);
  const symbols = await openLibraries(librariesOf(options), options);
  const routines = Object.entries(declarations).map(([name, declaration]): [Routine, Pointer] => {
    if (!Array.isArray(declaration)) refuse(`the declaration of ${name}`, "[result, params]", declaration);
    const [result, params, own = {}] = declaration as Declaration;
    checkOptions(name, own, routineOptionNames);
    return [declareRoutine(name, [result, params, own], symbols), { address: symbols.address(name), owner: undefined }];
  });
  const bound = await bindRoutines(routines, options);
  return Object.fromEntries(routines.map(([{ name }], index) => [name, bound[index]])) as never;
}

/**
 * Gives a reference to a global variable of a library. Its `value`, or for a struct its fields, read and write the
 * variable itself.
 *
 * @example
 * ```ts
 * import { c, importGlobal } from "tsllvm";
 *
 * const opterr = await importGlobal("opterr", c.int);
 * opterr.value; // => 1
 * ```
 */
export async function importGlobal<T extends CType>(
  name: string,
  type: T,
  options: Omit<LibraryOptions, "cpu"> = {},
): Promise<CReference<T>> {
  checkOptions("importGlobal", options, ["libraries", "library", "signal", "timeout"]);
  await compileGlue([], [checkCType("a global's type", type)], options);
  return type.wrap((await openLibraries(librariesOf(options), options)).address(name));
}

/** C may hold the only pointer to these, so nothing but disposal ends them. */
const lasting = new Set<Reference>();

/**
 * Makes a C function pointer that calls `fn`, and that lasts until you pass it to `c.dispose`. You need this when C
 * keeps the pointer, because a JavaScript function that is passed directly lasts only for that call.
 *
 * @example
 * ```ts
 * import { c, createCallback, createProxy } from "tsllvm";
 *
 * const Compare = c.functionPointer(c.int, [c.pointer(c.int), c.pointer(c.int)]);
 * const qsort = await createProxy("qsort", c.void, [c.pointer(c.int), c.size, c.size, Compare]);
 * const ascending = await createCallback(Compare, (a, b) => a!.value - b!.value);
 * const numbers = Int32Array.of(3, 1, 2);
 * qsort(numbers, 3, 4, ascending);
 * [...numbers]; // => [1, 2, 3]
 * c.dispose(ascending);
 * ```
 */
export async function createCallback<T extends FunctionPointerType>(
  type: T,
  fn: Extract<CInput<T>, JsFunction>,
  options?: Omit<LibraryOptions, "library" | "libraries">,
): Promise<Reference>;
/** Makes a lasting C function pointer, of a type that {@link importHeader} gave. */
export async function createCallback(
  type: Untyped,
  fn: (...args: Untyped[]) => unknown,
  options?: Omit<LibraryOptions, "library" | "libraries">,
): Promise<Reference>;
export async function createCallback(
  type: unknown,
  fn: JsFunction,
  options: Omit<LibraryOptions, "library" | "libraries"> = {},
): Promise<Reference> {
  checkOptions("createCallback", options, ["cpu", "signal", "timeout"]);
  if (!(type instanceof FunctionPointerType)) refuse("a callback's type", "from c.functionPointer", type);
  if (typeof fn !== "function") refuse("a callback", "a function", fn);
  await compileGlue([], [type], options);
  for (const each of lasting) if (pointerOf(each).owner?.isDisposed) lasting.delete(each);
  const callback = type.callback(fn as JsFunction, "createCallback's argument", true);
  lasting.add(callback);
  return callback;
}
