// Links a DLL for this process with lld alone. Windows' own DLLs say what they export, so no SDK is needed.
import { existsSync, readFileSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { basename, delimiter, join, resolve } from "node:path";
import { withTempFolder } from "../cleanup.js";
import { runLlvm, type Llvm } from "../discover.js";
import { ToolchainError } from "../errors.js";
import { platforms } from "../platforms.js";
import type { RunLimits } from "../process.js";
import { readDllExports, readObject, type ObjectSymbols } from "./read.js";

function findDll(library: string): string {
  const isPath = /[\\/]/.test(library);
  const folders = [join(process.env.SystemRoot ?? "", "System32"), ...(process.env.PATH ?? "").split(delimiter)];
  const names = /\.dll$/i.test(library) ? [library] : [`${library}.dll`, `lib${library}.dll`];
  const paths = isPath
    ? [library]
    : folders.filter(Boolean).flatMap((folder) => names.map((name) => join(folder, name)));
  const found = paths.find((path) => /\.dll$/i.test(path) && existsSync(path));
  if (found) return resolve(found);
  const where = isPath ? `at ${library}` : `called ${names.join(" or ")} in System32 or on PATH`;
  throw new ToolchainError("missing-library", `there is no DLL ${where}`);
}

/** These need the start-up code of Microsoft's C library, which only its SDK has. */
function checkStandsAlone({ needed, sections }: ObjectSymbols): void {
  const refuse = (what: string): never => {
    throw new ToolchainError("tool-failed", `on Windows, code that is loaded cannot have ${what}`);
  };
  if (needed.includes("_tls_index")) refuse("thread-local variables");
  if (sections.some((name) => /^\.(CRT|[cd]tors)/.test(name)))
    refuse("constructors or destructors for the loader to run");
}

const withoutPrefix = (symbol: string): string => symbol.replace(/^__imp_/, "");

/** The lines of a module definition for each DLL that provides any of `names`. The first to export a name provides it. */
function importsFrom(dlls: readonly string[], names: Set<string>): { dll: string; lines: string[] }[] {
  return dlls.flatMap((dll) => {
    const provided =
      names.size === 0 ? [] : [...readDllExports(readFileSync(dll))].filter(([name]) => names.delete(name));
    const lines = provided.map(([name, kind]) => `"${name}"${kind === "data" ? " DATA" : ""}`);
    return lines.length > 0 ? [{ dll, lines }] : [];
  });
}

/** A DLL cannot say where its dependencies lie, so their paths follow its last byte. */
const pathsMark = "\0tsllvm libraries\0";

/** The DLLs that must be loaded before this one, and in which its symbols may be looked up. */
export function dllsBehind(dll: Buffer): string[] {
  const at = dll.lastIndexOf(pathsMark);
  return at < 0 ? [] : (JSON.parse(dll.toString("utf8", at + pathsMark.length)) as string[]);
}

/** lld must have some input, so one with no code has an import. */
const emptyDll: ObjectSymbols = { defined: [], needed: [], weak: ["malloc"], sections: [] };

export async function linkDll(
  llvm: Llvm,
  object: Uint8Array | undefined,
  libraries: readonly string[],
  limits: RunLimits,
): Promise<Uint8Array> {
  const dlls = [...libraries, ...platforms.win32.cLibraries].map(findDll);
  const symbols = object ? readObject(Buffer.from(object)) : emptyDll;
  checkStandsAlone(symbols);
  const unresolved = new Set([...symbols.needed, ...symbols.weak].map(withoutPrefix));
  const imports = importsFrom(dlls, unresolved);
  const output = await withTempFolder(async (cwd) => {
    const lld = (...args: string[]): Promise<unknown> =>
      runLlvm(llvm, "lld-link", [`-machine:${process.arch}`, ...args], {
        signal: limits.signal,
        timeout: limits.timeout,
        cwd,
      });
    const makeImports = async ({ dll, lines }: (typeof imports)[number], index: number): Promise<string> => {
      await writeFile(
        join(cwd, `${index}.def`),
        [`LIBRARY "${basename(dll)}"`, "EXPORTS", ...lines].join("\n"),
        "latin1",
      );
      await lld(`-def:${index}.def`, `-out:${index}.lib`);
      return `${index}.lib`;
    };
    const inputs = await Promise.all(imports.map(makeImports));
    if (object) await writeFile(join(cwd, "input.obj"), object);
    const exported = symbols.defined.filter((name) => /^[\w$][\w$.]*$/.test(name)).map((name) => `"${name}"`);
    await writeFile(join(cwd, "own.def"), ["EXPORTS", ...exported].join("\n"));
    // A weak reference alone would not draw on a library.
    const wanted = symbols.weak.filter((name) => !unresolved.has(withoutPrefix(name)));
    await writeFile(join(cwd, "wanted"), wanted.map((name) => `"-include:${name}"`).join("\n"));
    // Code with floats names `_fltused`, and never reads it.
    const options = [
      "-dll",
      "-noentry",
      "-nodefaultlib",
      "-def:own.def",
      "-alternatename:_fltused=__ImageBase",
      "-Brepro",
    ];
    await lld(...options, "-out:output.dll", ...(object ? ["input.obj"] : []), ...inputs, "@wanted");
    return readFile(join(cwd, "output.dll"));
  });
  return Buffer.concat([output, Buffer.from(pathsMark + JSON.stringify(dlls))]);
}
