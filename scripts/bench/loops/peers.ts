import { execFileSync, spawn } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import koffi from "koffi";
import { compileC } from "../measure.js";
import { besideHere, clang, loadC } from "../peers.js";
import { python } from "../python.js";
import { ispc } from "./ispc.js";
import { bytesOf, fileOf, isArray, type Argument, type Loop } from "./loop.js";

/** One loop, bound to its arguments. */
export interface Version {
  /** Runs it, leaves its output in the arguments, and gives its result. */
  call(): unknown;
  /** What is timed, if not `call`. */
  run?(): unknown;
}

export interface Peer extends Partial<Disposable> {
  /** Gives nothing if the peer leaves this loop out. */
  bind(loop: Loop, args: Argument[]): Version | undefined;
}

type Library = ReturnType<typeof koffi.load>;

/** Binds a function by its definition in C or ISPC. A parameter named `..._length` takes the last array's length. */
function bindNative(library: Library, source: string, name: string, args: Argument[]): Version | undefined {
  const definition = new RegExp(`(\\w+) ${name}\\(([^)]*)\\) \\{`).exec(source);
  if (!definition) return undefined;
  const params = definition[2].split(",").map((param) => param.replaceAll("uniform ", "").trim());
  const types = params.map((param) => (/[*[]/.test(param) ? "void *" : param.replace(/ \w+$/, "")));
  let taken = 0;
  const values = params.map((param) =>
    param.endsWith("_length") ? args.slice(0, taken).findLast(isArray)?.length : args[taken++],
  );
  if (taken !== args.length) throw new Error(`the twin of ${name} takes ${taken} arguments, not ${args.length}`);
  const native = library.func(name, definition[1], types);
  return { call: () => native(...values) };
}

function startC(set: string, folder: string, compiler: string, flags: string): Peer {
  const source = readFileSync(fileOf(set, "c"), "utf8");
  const library = loadC(folder, compiler, source, flags);
  return {
    bind({ fn }, args) {
      const version = bindNative(library, source, fn.name, args);
      if (!version) throw new Error(`${fileOf(set, "c")} has no ${fn.name}`);
      return version;
    },
  };
}

function startIspc(set: string, folder: string): Peer {
  const [path, object] = [fileOf(set, "ispc"), join(folder, "ispc.o")];
  if (!existsSync(path)) return { bind: () => undefined };
  execFileSync(ispc, ["-O3", "--pic", "--woff", "-o", object, path]);
  const library = koffi.load(compileC(folder, "gcc", "", ["-x", "none", object, "-lm"]));
  const source = readFileSync(path, "utf8");
  return { bind: ({ fn }, args) => bindNative(library, source, fn.name, args) };
}

function startNumba(set: string, folder: string): Peer {
  const command = [besideHere("loops/numba_runner.py"), fileOf(set, "py")];
  const child = spawn(python, command, { stdio: ["pipe", "pipe", "inherit"] });
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  const pathOf = (index: number): string => join(folder, `argument${index}`);

  async function ask(name: string, args: Argument[], writesBack: boolean): Promise<{ ms: number; result: unknown }> {
    const described = args.map((arg, index) =>
      isArray(arg) ? { path: pathOf(index), dtype: arg.constructor.name.replace("Array", "").toLowerCase() } : arg,
    );
    child.stdin.write(`${JSON.stringify({ name, args: described, writesBack })}\n`);
    const answer = await answers.next();
    if (answer.done) throw new Error(`numba failed at ${name}`);
    return JSON.parse(answer.value);
  }

  return {
    bind({ fn }, args) {
      const arrays = args.flatMap((arg, index) => (isArray(arg) ? { path: pathOf(index), bytes: bytesOf(arg) } : []));
      const inputs = arrays.map(({ bytes }) => bytes.slice());
      const writeInputs = (): void => arrays.forEach(({ path }, index) => writeFileSync(path, inputs[index]));
      writeInputs();
      return {
        async call() {
          const { result } = await ask(fn.name, args, true);
          for (const { path, bytes } of arrays) bytes.set(readFileSync(path));
          writeInputs();
          return result ?? undefined;
        },
        run: () => ask(fn.name, args, false),
      };
    },
    [Symbol.dispose]: () => void child.stdin.end(),
  };
}

export const peerStarters: Record<string, (set: string, folder: string) => Peer | Promise<Peer>> = {
  V8: () => ({ bind: ({ fn }, args) => ({ call: () => fn(...args) }) }),
  clang: async (set, folder) =>
    startC(set, folder, await clang(), "-O3 -march=native -ffp-contract=off -fno-math-errno"),
  gcc: (set, folder) => startC(set, folder, "gcc", "-O3 -march=native -ffast-math"),
  numba: startNumba,
  ISPC: startIspc,
};
