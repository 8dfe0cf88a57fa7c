import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isRegExp } from "node:util/types";
import { cachedJson, fileStamp } from "../../toolchain/cache.js";
import { ToolchainError } from "../../toolchain/errors.js";
import { libraryStamps } from "../../toolchain/link.js";
import type { RunLimits } from "../../toolchain/process.js";
import { linkLoader } from "../c/libraries.js";
import { moduleFromC } from "../codegen/from-c.js";
import { resolveTarget } from "../codegen/targets.js";
import { headersOf, readUnit, toInput, type HeaderSource } from "../headers/parse.js";
import type { Input } from "../headers/parsed.js";
import type { Instances } from "../headers/templates.js";
import type { TranslationUnit } from "../headers/unit.js";
import { checkKeyword, checkOptions } from "../ir/errors.js";
import type { Module } from "../ir/module.js";
import { checkStrings } from "../runtime/conversions.js";
import { cppPrelude } from "./cpp/prelude.js";
import { Generator } from "./generator.js";
import { checkTypeText, type BindingOptions, type BindingReport } from "./options.js";
import { runPasses } from "./passes.js";
import { printBody, printDeclarations } from "./print.js";
import { bindingsFormat, type BindingSettings } from "./runtime/load.js";
import { macroPrototypes, select } from "./select.js";
import { buildShim } from "./shim-library.js";
import { Shim } from "./shim.js";

/** Bindings as text and bytes. */
export interface Built {
  body: string;
  names: string[];
  declarations: string;
  settings: Omit<BindingSettings, "shim" | "typeMap">;
  shimSource: string | undefined;
  /** In base64, since this is cached as JSON. */
  shim: string | undefined;
  report: BindingReport;
  /** The stamp of each file that was read, by its path. */
  stamps: [path: string, stamp: string][];
}

/** A template's members may mention further instances without end. */
const mostInstanceRounds = 3;

/** Generates until all the templates' instances that are needed have been read. */
function generator(unit: TranslationUnit, options: BindingOptions): (refused: Map<string, string>) => Generator {
  const selection = select(unit, options);
  const listed = checkStrings("templates", options.templates).map((text) =>
    checkTypeText("a template's instance", text),
  );
  const instances: Instances =
    listed.length > 0 ? unit.instantiate(listed) : { records: [], routines: [], failed: [], readers: [] };
  if (instances.failed.length > 0)
    throw new TypeError(`templates names ${instances.failed[0]}, which clang cannot instantiate`);
  const tried = new Set(instances.records.map(({ id }) => id));
  let rounds = 0;
  return (refused) => {
    for (;;) {
      const g = new Generator(unit, options, selection, new Shim(refused));
      g.shim.add(unit.parsed.input.text + (g.isCpp ? `\n${cppPrelude}` : ""));
      runPasses(g, instances, tried);
      if (g.wantedInstances.size === 0 || rounds++ >= mostInstanceRounds) return g;
      for (const id of g.wantedInstances) tried.add(id);
      instances.records.push(...unit.instantiate([...g.wantedInstances]).records);
    }
  };
}

/** Compiles the shim, leaving out what clang refuses, until it takes the rest. */
async function generateWithShim(
  unit: TranslationUnit,
  options: BindingOptions,
  limits: RunLimits,
): Promise<[Generator, Module | undefined]> {
  const { args, language } = unit.parsed.input;
  const generate = generator(unit, options);
  const refused = new Map<string, string>();
  const flags = [
    ...args,
    "-ferror-limit=0",
    "-fno-caret-diagnostics",
    "-fno-spell-checking",
    "-ftemplate-backtrace-limit=0",
    "-g0",
  ];
  const compileText = (text: string, ...more: string[]): Promise<Module> =>
    moduleFromC(text, [...flags, ...more], limits, false, language);
  for (;;) {
    const g = generate(refused);
    if (g.shim.isEmpty) return [g, undefined];
    try {
      return [g, await compileText(String(g.shim))];
    } catch (error) {
      if (!(error instanceof ToolchainError) || error.code !== "tool-failed") throw error;
      const blamed = g.shim.blame(error.stderr);
      const culprit =
        blamed.size === 0 &&
        (await g.shim.bisect((text) =>
          compileText(text, "-fsyntax-only").then(
            () => true,
            () => false,
          ),
        ));
      if (culprit) blamed.set(culprit, /error: (.*)/.exec(error.stderr)?.[1] ?? "it crashes");
      if (blamed.size === 0) throw error;
      for (const [piece, reason] of blamed) refused.set(piece, reason);
    }
  }
}

async function buildAnew(
  input: Input,
  isHeader: boolean,
  libraries: string[],
  options: BindingOptions,
): Promise<Built> {
  const limits = { signal: options.signal, timeout: options.timeout };
  // Linking goes on while the header is read. It is all that is needed, unless there turns out to be a shim.
  const [reading, linking] = await Promise.allSettled([
    readUnit(input, isHeader, limits),
    libraries.length > 0 ? linkLoader(libraries, limits) : undefined,
  ]);
  if (reading.status === "rejected") throw reading.reason;
  const unit = reading.value;
  try {
    if (linking.status === "rejected") throw linking.reason;
    const [g, module] = await generateWithShim(unit, options, limits);
    const { bytes, needs } = module
      ? await buildShim(module, input, libraries, limits)
      : { bytes: linking.value, needs: {} };
    const folders = input.args.filter((arg) => arg.startsWith("-I")).map((arg) => resolve(arg.slice(2)));
    return {
      body: printBody(g),
      names: [...new Set([...g.root.items.keys(), ...g.root.children.keys()])],
      declarations: printDeclarations(g),
      settings: {
        format: bindingsFormat,
        triple: (await resolveTarget(input.llvm, limits)).triple,
        libraries,
        header: { prelude: input.text, args: input.args },
        needs,
      },
      shimSource: module && String(g.shim),
      shim: bytes && Buffer.from(bytes).toString("base64"),
      report: g.report,
      // A folder changes when a header is added that would now be found first.
      stamps: [...unit.files, ...folders].map((path) => [path, fileStamp(path)]),
    };
  } finally {
    unit.dispose();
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

/** The one way from a header to bindings. */
export async function buildBindings(source: HeaderSource, options: BindingOptions): Promise<Built> {
  for (const [name, mapping] of Object.entries(options.typeMap ?? {})) {
    if (typeof mapping === "string")
      checkKeyword(`typeMap.${name}`, mapping, ["string", "pointer", "boolean", "number"]);
    else checkOptions(`typeMap.${name}`, mapping, ["toJs", "fromJs", "type"]);
  }
  const { libraries: found, ...header } = await toInput(source, options);
  const input = { ...header, text: header.text + macroPrototypes(options) };
  const libraries = [...checkStrings("libraries", options.libraries), ...found];
  const build = (): Promise<Built> => buildAnew(input, headersOf(source) !== undefined, libraries, options);
  const described = optionsKey(options);
  if (described === undefined) return build();
  // This file's stamp stands for the generator, whose output differs between versions of tsllvm.
  const environment = [
    fileStamp(fileURLToPath(import.meta.url)),
    process.cwd(),
    ...["CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH"].map((name) => process.env[name] ?? ""),
  ];
  const key = [
    "bindings",
    input.llvm.stamp,
    JSON.stringify([input.text, input.args, input.language]),
    described,
    ...libraryStamps(libraries),
    ...environment,
  ];
  return cachedJson(key, build, ({ stamps }) => stamps.every(([path, stamp]) => fileStamp(path) === stamp));
}
