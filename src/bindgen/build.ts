// From a header to bindings. libclang reads the header, the options select from it, and the passes write JavaScript and
// a shim. For a folder, the whole shim is compiled now. For `importHeader`, most entries wait until they are first
// called. The result is cached until a file that was read changes.
import { basename, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isRegExp } from "node:util/types";
import { cachedJson, fileStamp } from "../../toolchain/cache.js";
import { ToolchainError } from "../../toolchain/errors.js";
import { libraryStamps } from "../../toolchain/link.js";
import type { RunLimits } from "../../toolchain/process.js";
import { linkLoader } from "../c/libraries.js";
import { irFromC } from "../codegen/from-c.js";
import { resolveTarget } from "../codegen/targets.js";
import type { Input } from "../headers/input.js";
import { Inquiry } from "../headers/inquiry.js";
import { headersOf, readUnit, toInput, type HeaderSource } from "../headers/parse.js";
import type { TranslationUnit } from "../headers/unit.js";
import { badArgument, checkKeyword, checkOptions } from "../ir/errors.js";
import { parseModule } from "../ir/parse/module.js";
import { checkStrings } from "../runtime/conversions.js";
import { precompile } from "./ask/compile.js";
import { LiveShim } from "./ask/live-shim.js";
import { makePiece, type Piece } from "./ask/make-piece.js";
import { PrecompiledHeader, compileWorker, type Stamps } from "./ask/precompiled.js";
import { cppPrelude, cppSupport } from "./cpp/prelude.js";
import { Generator } from "./generator.js";
import { linkingFor, type Linking } from "./movable.js";
import type { BindingOptions, BindingReport } from "./options.js";
import { runPasses } from "./passes.js";
import { printBody, printDeclarations, type ModuleParts } from "./print.js";
import { bindingsFormat } from "./runtime/load.js";
import { macroPrototypes, select } from "./select.js";
import { linkShim, readyShim, withRuntime } from "./shim-library.js";
import { Shim } from "./shim.js";

/** Bindings as text and bytes. */
export interface Built extends ModuleParts {
  language: Input["language"];
  declarations: string;
  shimSource: string | undefined;
  /** In base64, since this is cached as JSON. */
  shim: string | undefined;
  /** Bindings that have clang at hand have these in place of a shim: what was compiled, and the source of what was not. */
  firstPiece?: Piece;
  pieces?: Record<string, string>;
  /** The names of a C++ header, as JSON. */
  wanted: string;
  report: BindingReport;
  /** The stamp of each file that was read, by its path. */
  stamps: Stamps;
  /** A folder changes when a header is added that would now be found first. */
  folderStamps: Stamps;
}

/** What bindings are to be made from. */
interface Request {
  input: Input;
  isHeader: boolean;
  libraries: string[];
  options: BindingOptions;
  /** They are for this process, which has clang, and not for a folder. */
  isLive: boolean;
  linking: Linking;
}

/** What clang is given: the header, and for C++, what the entries need. */
const withPrelude = (input: Input): Input =>
  input.language === "c++" ? { ...input, text: `${input.text}\n${cppPrelude}` } : input;

function generator(inquiry: Inquiry, { input, options, isLive }: Request): (refused: Map<string, string>) => Generator {
  const selection = select(inquiry.unit, options);
  return (refused) => {
    const g = new Generator(inquiry, options, selection, new Shim(refused), isLive);
    g.shim.add(withPrelude(input).text + (g.isCpp ? cppSupport : ""));
    runPasses(g);
    return g;
  };
}

/** Compiles the shim, leaving out what clang refuses, until it takes the rest. */
async function generateWithShim(
  inquiry: Inquiry,
  request: Request,
  limits: RunLimits,
): Promise<[g: Generator, ir: Uint8Array | undefined]> {
  const { args, language } = request.input;
  const generate = generator(inquiry, request);
  const refused = new Map<string, string>();
  const flags = [
    ...args,
    "-ferror-limit=0",
    "-fno-caret-diagnostics",
    "-fno-spell-checking",
    "-ftemplate-backtrace-limit=0",
    "-g0",
  ];
  const compileText = (text: string, ...more: string[]): Promise<Uint8Array> =>
    irFromC(text, [...flags, ...more], limits, false, language);
  const compiles = (text: string): Promise<boolean> =>
    compileText(text, "-fsyntax-only").then(
      () => true,
      () => false,
    );
  for (;;) {
    const g = generate(refused);
    if (g.shim.isEmpty || (g.isCpp && g.canAskLater)) return [g, undefined];
    try {
      return [g, await compileText(String(g.shim))];
    } catch (error) {
      if (!(error instanceof ToolchainError) || error.code !== "tool-failed") throw error;
      const blamed = g.shim.blame(error.stderr);
      const culprit = blamed.size === 0 ? await g.shim.bisect(compiles) : undefined;
      if (culprit) blamed.set(culprit, /error: (.*)/.exec(error.stderr)?.[1] ?? "it crashes");
      if (blamed.size === 0) throw error;
      for (const [key, reason] of blamed) refused.set(key, reason);
    }
  }
}

/** This file's stamp stands for the generator, whose output differs between versions of tsllvm. */
const environment = (): string[] => [
  fileStamp(fileURLToPath(import.meta.url)),
  process.cwd(),
  ...["CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH"].map((name) => process.env[name] ?? ""),
];

const precompiledFor = ({ input, options }: Request, stamps: Stamps): PrecompiledHeader =>
  new PrecompiledHeader(withPrelude(input), stamps, environment(), options.timeout);

const stampsOf = (paths: readonly string[]): Stamps => paths.map((path) => [path, fileStamp(path)]);

/** The system's headers can be precompiled when a call first needs that. Others may have gone by then. */
const mayBeRemoved = ([path]: Stamps[number]): boolean => !path.startsWith("/usr/");

/** What can be made before any bindings are written. */
interface Groundwork {
  unit: TranslationUnit;
  /** A library that only leads to the user's libraries. It is all that is needed, unless there turns out to be a shim. */
  loader: Uint8Array | undefined;
  /** The precompiled header, for C++. */
  precompiled: Uint8Array | undefined;
}

/** Reads, links and precompiles at the same time. The unit is the caller's to dispose of. */
async function layGroundwork({ input, isHeader, linking }: Request, limits: RunLimits): Promise<Groundwork> {
  const libraries = withRuntime(linking.libraries, input.language);
  const needsLoader = libraries.length > 0 || linking.folders !== undefined;
  const [unit, loader, precompiled] = await Promise.allSettled([
    readUnit(input, isHeader, limits),
    needsLoader ? linkLoader(libraries, limits, linking.linkerArguments) : undefined,
    input.language === "c++" ? precompile(withPrelude(input), process.cwd(), limits) : undefined,
  ]);
  if (unit.status === "rejected") throw unit.reason;
  const fail = (reason: unknown): never => {
    unit.value.dispose();
    throw reason;
  };
  if (loader.status === "rejected") return fail(loader.reason);
  if (precompiled.status === "rejected") return fail(precompiled.reason);
  return { unit: unit.value, loader: loader.value, precompiled: precompiled.value };
}

async function writeAndCompile(request: Request, groundwork: Groundwork, limits: RunLimits): Promise<Built> {
  const { input, libraries, options, isLive } = request;
  const { folders: ownFolders, ...linked } = request.linking;
  const isCpp = input.language === "c++";
  const stamps = stampsOf(groundwork.unit.files);
  const precompiled = precompiledFor(request, stamps);
  if (groundwork.precompiled) precompiled.adopt(groundwork.precompiled);
  // The first call will need it, and it takes a while to start.
  if (isCpp && isLive) compileWorker.start();
  const inquiry = new Inquiry(input.language, (text) => precompiled.followedBy(text), groundwork.unit);
  const [g, ir] = await generateWithShim(inquiry, request, limits);

  // clang has accepted every entry by now. Making machine code of them all is what takes long.
  const isPutOff = isLive && (isCpp || g.shim.isWorthPuttingOff);
  const module = ir && !isPutOff ? parseModule(ir) : undefined;
  const forFolder = isLive ? undefined : module;
  const needs = forFolder ? readyShim(forFolder, input.language) : {};
  const shimLinking = { language: input.language, ...linked, isForLookUp: true, ...limits };
  const [bytes, firstPiece] = await Promise.all([
    forFolder ? linkShim(forFolder, needs, shimLinking) : groundwork.loader,
    isLive && module ? makePiece(module, shimLinking) : undefined,
    (g.asksLater || isPutOff) && stamps.some(mayBeRemoved) && precompiled.prepare(limits),
  ]);

  const folders = input.args.filter((arg) => arg.startsWith("-I")).map((arg) => resolve(arg.slice(2)));
  return {
    language: input.language,
    body: printBody(g),
    names: [...new Set([...g.root.items.keys(), ...g.root.children.keys()])],
    declarations: isLive ? "" : printDeclarations(g),
    settings: {
      format: bindingsFormat,
      triple: (await resolveTarget(input.llvm, limits)).triple,
      libraries: libraries.map((library) => (linked.libraries.includes(library) ? library : basename(library))),
      ownFolders,
      header: { prelude: input.text, args: input.args },
      typedEnums: options.enums === "typed" || undefined,
      needs: firstPiece?.needs ?? needs,
    },
    shimSource: module && String(g.shim),
    shim: bytes && Buffer.from(bytes).toString("base64"),
    firstPiece,
    pieces: isPutOff ? g.shim.named : undefined,
    wanted: JSON.stringify(isLive ? g.wanted : []),
    report: g.report,
    stamps,
    folderStamps: stampsOf(folders),
  };
}

async function buildAnew(request: Request): Promise<Built> {
  const limits = { signal: request.options.signal, timeout: request.options.timeout };
  const groundwork = await layGroundwork(request, limits);
  try {
    return await writeAndCompile(request, groundwork, limits);
  } finally {
    groundwork.unit.dispose();
  }
}

/** The options as text, or undefined if they hold a test, whose answers no text can stand for. */
function optionsKey({ signal, timeout, ...options }: BindingOptions): string | undefined {
  let hasTest = false;
  const text = JSON.stringify(options, (name, value: unknown) => {
    hasTest ||= typeof value === "function" && name !== "toJs" && name !== "fromJs";
    return isRegExp(value) ? { regExp: String(value) } : value;
  });
  return hasTest ? undefined : text;
}

function refuseCppOptions({ enums, calls }: BindingOptions): void {
  const refuse = (name: string): never => {
    throw badArgument(new TypeError(`the option ${name} is for C++, and this header is read as C`));
  };
  if (enums === "typed") refuse("enums");
  if (calls?.length) refuse("calls");
}

async function toRequest(source: HeaderSource, options: BindingOptions, outDir?: string): Promise<Request> {
  for (const [name, mapping] of Object.entries(options.typeMap ?? {})) {
    if (typeof mapping === "string")
      checkKeyword(`typeMap.${name}`, mapping, ["string", "pointer", "boolean", "number"]);
    else checkOptions(`typeMap.${name}`, mapping, ["toJs", "fromJs", "type"]);
  }
  const { libraries: found, ...header } = await toInput(source, options);
  checkKeyword("enums", options.enums ?? "number", ["number", "typed"]);
  if (header.language === "c") refuseCppOptions(options);
  const input = { ...header, text: header.text + macroPrototypes(options) };
  const libraries = [...checkStrings("libraries", options.libraries), ...found];
  return {
    input,
    isHeader: headersOf(source) !== undefined,
    libraries,
    options,
    isLive: outDir === undefined,
    linking: linkingFor(libraries, outDir),
  };
}

/** The one way from a header to bindings. */
async function build(request: Request): Promise<Built> {
  const { input, libraries, options, isLive } = request;
  const described = optionsKey(options);
  if (described === undefined) return buildAnew(request);
  const key = [
    "bindings",
    input.llvm.stamp,
    JSON.stringify([input.text, input.args, input.language, isLive, request.linking.folders]),
    described,
    ...libraryStamps(libraries),
    ...environment(),
  ];
  const isCurrent = ({ stamps, folderStamps }: Built): boolean =>
    [...stamps, ...folderStamps].every(([path, stamp]) => fileStamp(path) === stamp);
  return cachedJson(key, () => buildAnew(request), isCurrent);
}

/** Bindings that need no clang. */
export async function buildForFolder(source: HeaderSource, options: BindingOptions, outDir: string): Promise<Built> {
  return build(await toRequest(source, options, outDir));
}

/** Bindings for this process, with a way to their report. */
export async function loadLive(
  source: HeaderSource,
  options: BindingOptions,
): Promise<[bindings: object, report: () => BindingReport]> {
  const request = await toRequest(source, options);
  const { body, settings, shim, firstPiece, pieces = {}, wanted, stamps, report } = await build(request);
  const live = new LiveShim({
    ...settings,
    shim: shim === undefined ? undefined : Buffer.from(shim, "base64"),
    typeMap: options.typeMap,
    precompiled: precompiledFor(request, stamps),
    options,
    optionsKey: optionsKey(options),
    libraryKey: libraryStamps(request.libraries),
    firstPiece,
    pieces,
    wanted,
  });
  return [live.evaluate(body) as object, () => live.report(report)];
}
