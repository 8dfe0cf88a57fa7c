// Loads a package's library through koffi.
import type * as Koffi from "koffi";
import { nativeMachine } from "../../compiler/boundary/machine.js";
import { badArgument } from "../../ir/errors.js";
import { withLargeStacks, type RawFunction } from "../../runtime/koffi.js";
import { mostThreads, threadCountSetterName } from "../../runtime/pool-names.js";
import { host, type LoadedCode } from "./code.js";
import { claimSymbol, tableSymbol, x64Levels, type Binaries } from "./format.js";

type Library = ReturnType<typeof Koffi.load>;

function loadKoffi(url: string): typeof Koffi {
  const load = process.getBuiltinModule("node:module").createRequire(url);
  const shared = load("koffi") as typeof Koffi;
  if (!(parseInt(shared.version) >= 3)) throw new Error(`koffi is version ${shared.version}, and 3 is needed`);
  const koffi = withLargeStacks(shared, load);
  if (!koffi) throw new Error("koffi has been set up with stacks that are too small");
  return koffi;
}

/** A library's variables hold the addresses of one thread's tables. So a second thread loads a copy. */
function loadPrivately(koffi: typeof Koffi, path: string, stamp: string): Library {
  const library = koffi.load(path);
  if (library.func(claimSymbol(stamp), "int", [])() === 1) return library;
  const [fs, paths] = [process.getBuiltinModule("node:fs"), process.getBuiltinModule("node:path")];
  const folder = fs.mkdtempSync(paths.join(process.getBuiltinModule("node:os").tmpdir(), "packed-"));
  try {
    const copy = paths.join(folder, paths.basename(path));
    fs.copyFileSync(path, copy);
    return koffi.load(copy);
  } finally {
    // Windows keeps a file that is loaded.
    if (process.platform !== "win32") fs.rmSync(folder, { recursive: true });
  }
}

function threadCount(): number {
  const setting = process.env.TSLLVM_THREADS;
  if (!setting) return Math.min(process.getBuiltinModule("node:os").availableParallelism(), mostThreads);
  if (/^[1-9]\d*$/.test(setting) && Number(setting) <= mostThreads) return Number(setting);
  throw badArgument(new RangeError(`TSLLVM_THREADS must be a whole number from 1 to ${mostThreads}; got "${setting}"`));
}

/** `widest` is a level of x64 that is not to be passed. */
export function loadNative(url: string, { native, stamp }: Binaries, widest: string | undefined): LoadedCode {
  const platform = `${process.platform}-${process.arch}`;
  const binary = native[platform];
  if (!binary) throw new Error(`it has no native code for ${platform}`);
  if (!process.getBuiltinModule) throw new Error("its native code needs Node 20.16 or 22.3, or a later one");
  const path = process.getBuiltinModule("node:url").fileURLToPath(new URL(binary.file, url));
  // The loader maps a file without checking its length, and then crashes.
  if (process.getBuiltinModule("node:fs").statSync(path).size !== binary.size)
    throw new Error(`${path} is not the file that was packed`);
  const koffi = loadKoffi(url);
  const library = loadPrivately(koffi, path, stamp);
  // Electron does not allow this.
  koffi.view(library.symbol(claimSymbol(stamp)), 1);

  const levels = x64Levels.slice(0, x64Levels.indexOf(widest as "avx2") + 1 || undefined);
  const levelOfCpu = (): number => Math.min(library.func("tsllvm_cpu_level", "int", [])() as number, levels.length - 1);
  const build = process.arch === "x64" ? `${platform}-${levels[levelOfCpu()]}` : platform;
  const sizes = (): { machine: number; heap: number } => ({
    machine: Math.min(process.getBuiltinModule("node:os").totalmem(), process.constrainedMemory?.() || Infinity),
    heap: process.getBuiltinModule("node:v8").getHeapStatistics().heap_size_limit,
  });
  let hasThreads = !binary.hasPool;
  return {
    build,
    machine: nativeMachine(host, { addressOf: koffi.address, bufferAt: koffi.view, sizes }),
    pointerSize: 8,
    tableOf(unit) {
      if (!hasThreads) library.func(threadCountSetterName, "void", ["int"])(threadCount());
      hasThreads = true;
      return Number(library.symbol(tableSymbol(build, unit)));
    },
    functionAt: (pointer, arrayCount) =>
      koffi.decode(
        BigInt(pointer),
        koffi.proto("void", ["int64", ...Array<string>(arrayCount).fill("void *")]),
      ) as RawFunction,
    allocate: (size) => new Uint8Array(new ArrayBuffer(size)),
    free: () => {},
    isResident: () => true,
  };
}
