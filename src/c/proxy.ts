import type { RunLimits } from "../../toolchain/process.js";
import { buildSharedLibrary } from "../codegen/pipeline.js";
import { startCompilation } from "../codegen/prepare.js";
import { checkOptions } from "../ir/errors.js";
import type { JsFunction } from "../runtime/callback.js";
import { checkStrings, refuse } from "../runtime/conversions.js";
import { Library } from "../runtime/library.js";
import type { NativeFunction } from "../runtime/native-function.js";
import { Reference, pointerOf, type Pointer } from "../runtime/reference.js";
import { addFrameCaller, handoffFunction } from "./frame-code.js";
import { FunctionPointerType, lackingTrampolines } from "./function-pointers.js";
import { openLibraries } from "./libraries.js";
import { bindRoutine, cSignatureOf, needsProxy, type FixVariadic, type Output, type Routine } from "./routine.js";
import { CSource, type CSignature } from "./source.js";
import { Trampolines, trampolineSource } from "./trampolines.js";
import { checkCType, type CInput, type CReference, type CType, type CValue } from "./type.js";

/** Where routines are, and what they were compiled for. */
export interface LibraryOptions extends RunLimits {
  /** Where to look besides libc and libm: names such as `"z"`, file names such as `"libz.so.1"`, or paths. */
  libraries?: readonly string[] | undefined;
  /** Short for one of `libraries`, which comes first. */
  library?: string | undefined;
  /** The CPU that the library was built for. It matters only to vectors of more than 16 bytes that go by value. */
  cpu?: string | undefined;
}

/** What may be said of one routine. */
export interface RoutineOptions {
  /** For messages. */
  paramNames?: readonly string[] | undefined;
  /** `true` takes further arguments at each call. A list of their types compiles a proxy for just those. */
  variadic?: boolean | readonly CType[] | undefined;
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
type Extra<Options> = Options extends { variadic: true }
  ? unknown[]
  : Options extends { variadic: infer Types extends readonly CType[] }
    ? Inputs<Types>
    : [];

/** A C routine as a JavaScript function. With outputs, it gives an array of its result, unless that is void, and their values. */
export type CRoutine<Result extends CType, Params extends readonly Param[], Options = object> = NativeFunction<
  [...Inputs<Params>, ...Extra<Options>],
  Outputs<Params> extends []
    ? CValue<Result>
    : [CValue<Result>] extends [void]
      ? Outputs<Params>
      : [CValue<Result>, ...Outputs<Params>]
>;

const libraryOptionNames = ["libraries", "library", "cpu", "signal", "timeout"];
const routineOptionNames = ["paramNames", "variadic"];
function librariesOf({ library, libraries = [] }: LibraryOptions): string[] {
  if (library !== undefined && typeof library !== "string")
    refuse("library", "a name or a path; libraries takes several", library);
  return [...(library === undefined ? [] : [library]), ...checkStrings("libraries", libraries)];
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
  callbacks.forEach((type, index) =>
    source.add(trampolineSource(`callbacks${index}`, (name, handler) => handoffFunction(source, name, type, handler))),
  );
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
export async function bindRoutines(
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

export function variadicFixer(routine: Routine, target: Pointer, cpu?: string): FixVariadic {
  const fixed = new Map<string, Promise<NativeFunction[]>>();
  const params = cSignatureOf(routine).params;
  return async (extra) => {
    const key = extra.map((type) => `${type.identity} ${type.name}`).join();
    if (!fixed.has(key)) fixed.set(key, bindRoutines([[{ ...routine, params, variadic: extra }, target]], { cpu }));
    return (await (fixed.get(key) as Promise<NativeFunction[]>))[0];
  };
}

/** A C routine, by its name in a library or by a pointer to it. */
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
  const declared = {
    name: typeof routine === "string" ? routine : "the function pointer",
    result,
    params,
    paramNames: options.paramNames,
    variadic: options.variadic,
  };
  const target =
    typeof routine === "string"
      ? { address: (await openLibraries(librariesOf(options), options)).address(routine), owner: undefined }
      : pointerOf(routine);
  return (await bindRoutines([[declared, target]], options))[0] as NativeFunction as never;
}

type Declaration = readonly [result: CType, params: readonly Param[], options?: RoutineOptions];

/** Many routines, each as `name: [result, params, options]`, with one compile for all. */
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
    return [
      { name, result, params, ...own },
      { address: symbols.address(name), owner: undefined },
    ];
  });
  const bound = await bindRoutines(routines, options);
  return Object.fromEntries(routines.map(([{ name }], index) => [name, bound[index]])) as never;
}

/** A library's global variable, as a reference. */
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

/** A C function pointer that calls `fn` until it is disposed. A function that is passed as it is lasts only for that call. */
export async function createCallback<T extends FunctionPointerType>(
  type: T,
  fn: Extract<CInput<T>, JsFunction>,
  options: Omit<LibraryOptions, "library" | "libraries"> = {},
): Promise<Reference> {
  checkOptions("createCallback", options, ["cpu", "signal", "timeout"]);
  if (!(type instanceof FunctionPointerType)) refuse("a callback's type", "from c.functionPointer", type);
  if (typeof fn !== "function") refuse("a callback", "a function", fn);
  await compileGlue([], [type], options);
  for (const each of lasting) if (pointerOf(each).owner?.isDisposed) lasting.delete(each);
  const callback = type.callback(fn as JsFunction, "createCallback's argument");
  lasting.add(callback);
  return callback;
}
