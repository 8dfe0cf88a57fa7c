import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createInterface } from "node:readline";
import koffi from "koffi";
import { findLlvm, toolPath } from "../../toolchain/discover.js";
import { compileC } from "./measure.js";
import { python } from "./python.js";

export const besideHere = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
export const clang = async (): Promise<string> => toolPath(await findLlvm(), "clang");

/** A Python process that runs the jobs of numba_peer.py when asked, so that it can take turns with the others. */
export function startNumba(): ((job: string) => Promise<{ ms: number; result: number }>) & Disposable {
  const child = spawn(python, [besideHere("numba_peer.py")], { stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const ask = async (job: string) => {
    child.stdin.write(`${job}\n`);
    const line = await lines.next();
    if (line.done) throw new Error(`numba failed at ${job}`);
    return JSON.parse(line.value) as { ms: number; result: number };
  };
  return Object.assign(ask, { [Symbol.dispose]: () => void child.stdin.end() });
}

/** Without -ffast-math at the link, gcc adds no start-up code that would flush subnormals for the whole process. */
export function loadC(folder: string, compiler: string, source: string, flags: string): ReturnType<typeof koffi.load> {
  const object = join(folder, "peer.o");
  execFileSync(compiler, ["-c", "-fPIC", "-o", object, "-x", "c", "-", ...flags.split(" ")], { input: source });
  const libraries = flags.split(" ").filter((flag) => flag === "-fopenmp" || flag.startsWith("-l"));
  return koffi.load(compileC(folder, compiler, "", ["-x", "none", object, "-lm", ...libraries]));
}

export interface WasmPeer {
  functions: Record<string, (...args: number[]) => number>;
  /** A copy in the module's memory. Its `byteOffset` is its address. */
  place<Kind extends Float64Array | Int32Array>(array: Kind): Kind;
}

declare const WebAssembly: { instantiate(bytes: Uint8Array): Promise<{ instance: { exports: unknown } }> };

/** The same C as WebAssembly with SIMD, with wasi-libc's math. */
export async function loadWasm(folder: string, source: string, flags: string[] = []): Promise<WasmPeer> {
  const path = join(folder, `${randomUUID()}.wasm`);
  const machine = [
    "--target=wasm32-wasi",
    "--sysroot=/usr",
    "-isystem/usr/include/wasm32-wasi",
    "-msimd128",
    "-mbulk-memory",
  ];
  const link = [
    "-nostdlib",
    "-L/usr/lib/wasm32-wasi",
    "-lc",
    `-Wl,--no-entry,--export-dynamic,--initial-memory=${2 ** 26}`,
  ];
  execFileSync(
    await clang(),
    ["-O3", "-w", "-fvisibility=default", ...machine, ...flags, "-o", path, "-x", "c", "-", ...link],
    {
      input: source,
    },
  );
  const { exports } = (await WebAssembly.instantiate(readFileSync(path))).instance;
  const { memory } = exports as { memory: { buffer: ArrayBuffer } };
  let free = 2 ** 20;
  return {
    functions: exports as WasmPeer["functions"],
    place(array) {
      const copy = new (array.constructor as typeof Float64Array)(memory.buffer, free, array.length);
      free += Math.ceil(array.byteLength / 64) * 64;
      copy.set(array);
      return copy as never;
    },
  };
}
