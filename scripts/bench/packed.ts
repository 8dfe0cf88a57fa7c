// Packed loops against the same loops compiled in place, as C in WebAssembly, and in AssemblyScript.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { compileFunction, pack, type PackTarget } from "tsllvm";
import { checkOurs, checkPeer, outcomeOf } from "./loops/check.js";
import { fileOf, isArray, loopsOf, type Argument, type Loop, type NumberArray } from "./loops/loop.js";
import { timeOf, type Row } from "./measure.js";
import { loadWasm } from "./peers.js";

const [loopCount, rounds] = [10, 40];
const hostTarget = `${process.platform}-${process.arch}` as PackTarget;

type Call = (...args: Argument[]) => unknown;
type Place = (array: NumberArray) => NumberArray;

/** Twins of three loops, on raw memory and so with no checks. */
const assemblyScriptSource = `
export function matrixProduct(a: usize, b: usize, c: usize, n: i32): void {
  for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) {
    let sum: f64 = 0;
    for (let k = 0; k < n; k++) sum += load<f64>(a + ((i * n + k) << 3)) * load<f64>(b + ((k * n + j) << 3));
    store<f64>(c + ((i * n + j) << 3), sum);
  }
}
export function mandelbrot(counts: usize, width: i32, height: i32, limit: i32): void {
  for (let row = 0; row < height; row++) for (let column = 0; column < width; column++) {
    const re = -2 + (3.0 * column) / width, im = -1.5 + (3.0 * row) / height;
    let x: f64 = 0, y: f64 = 0, count = 0;
    while (count < limit && x * x + y * y <= 4) { const next = x * x - y * y + re; y = 2 * x * y + im; x = next; count++; }
    store<i32>(counts + ((row * width + column) << 2), count);
  }
}
export function floydWarshall(paths: usize, n: i32): void {
  for (let k = 0; k < n; k++) for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) {
    const through = load<f64>(paths + ((i * n + k) << 3)) + load<f64>(paths + ((k * n + j) << 3));
    if (through < load<f64>(paths + ((i * n + j) << 3))) store<f64>(paths + ((i * n + j) << 3), through);
  }
}`;

declare const WebAssembly: { instantiate(bytes: Uint8Array): Promise<{ instance: { exports: unknown } }> };

/** Its compiler gets a process of its own, because importing it replaces JavaScript's `sort`. */
async function loadAssemblyScript(folder: string): Promise<{ functions: Record<string, Call>; place: Place }> {
  const [source, binary] = [join(folder, "twins.ts"), join(folder, "twins.wasm")];
  writeFileSync(source, assemblyScriptSource);
  const flags = "--optimizeLevel 3 --runtime stub --enable simd --initialMemory 256 --noAssert".split(" ");
  execFileSync("npx", ["asc", source, "-o", binary, ...flags]);
  const functions = (await WebAssembly.instantiate(readFileSync(binary))).instance.exports as Record<string, Call>;
  const { buffer } = functions.memory as unknown as { buffer: ArrayBuffer };
  let free = 2 ** 16;
  const place: Place = (array) => {
    const copy = new (array.constructor as typeof Float64Array)(buffer, free, array.length);
    free += Math.ceil(array.byteLength / 64) * 64;
    return copy;
  };
  return { functions, place };
}

/** Gives the folder. The module compiles each loop for its inputs. */
async function packLoops(folder: string): Promise<string> {
  const module = join(folder, "loops.mjs");
  writeFileSync(
    module,
    `import { compileFunction } from "tsllvm";
     import { loops } from ${JSON.stringify(pathToFileURL(fileOf("tuning", "js")).href)};
     export const all = await Promise.all(loops.slice(0, ${loopCount}).map(({ fn, inputs }) => compileFunction(fn, { example: inputs() })));`,
  );
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(realpathSync("node_modules/koffi"), join(folder, "node_modules/koffi"));
  const outDir = join(folder, "node_modules/native");
  await pack(module, { outDir, targets: [hostTarget, "wasm"] });
  return outDir;
}

async function loadPacked(outDir: string, setting: string): Promise<{ all: Call[]; place: Place }> {
  const folder = join(outDir, "..", setting);
  if (folder !== outDir) cpSync(outDir, folder, { recursive: true });
  process.env.TSLLVM_PACKED = setting;
  const [{ all }, { allocate }] = await Promise.all(
    ["index.js", "machine.js"].map((name) => import(pathToFileURL(join(folder, name)).href)),
  );
  delete process.env.TSLLVM_PACKED;
  return { all, place: (array) => allocate(array.constructor, array.length) };
}

/** C takes addresses, and after some of them a length. */
function callWithAddresses(fn: Call, params: readonly string[] = []): Call {
  return (...args) => {
    const values = args.flatMap((arg) => (isArray(arg) ? arg.byteOffset : arg));
    const given = [...args];
    params.forEach((param, index) => {
      if (!param.endsWith("_length")) return;
      const { length } = given.slice(0, index).findLast(isArray) as NumberArray;
      values.splice(index, 0, length);
      given.splice(index, 0, length);
    });
    return fn(...values);
  };
}

type Contender = readonly [call: Call, args: Argument[]];

/** Checks each against V8, and gives its least time. They take turns. */
async function timeLoop(loop: Loop, contenders: Record<string, Contender>): Promise<Record<string, number>> {
  const [inputs, own] = [loop.inputs(), loop.inputs()];
  const expected = outcomeOf(loop.fn(...own), own);
  const least: Record<string, number> = {};
  for (let round = 0; round < rounds; round++) {
    const entries = Object.entries(contenders);
    for (const [name, [call, args]] of round % 2 ? entries.reverse() : entries) {
      args.forEach((arg, index) => isArray(arg) && arg.set(inputs[index] as NumberArray));
      let result: unknown;
      least[name] = Math.min(least[name] ?? Infinity, await timeOf(() => void (result = call(...args))));
      if (round > 0) continue;
      if (name === "C" || name === "AssemblyScript") checkPeer(loop, name, outcomeOf(result, args), expected);
      else checkOurs(loop, outcomeOf(result, args), expected);
    }
  }
  return least;
}

async function benchStart(folder: string): Promise<Row[]> {
  const write = (name: string, text: string): string => (writeFileSync(join(folder, name), text), name);
  const empty = write("empty.mjs", "");
  const first = write("first.mjs", 'import { all } from "native"; all[1](new Int32Array(1), 1, 1, 1);');
  const start =
    (script: string, setting = "") =>
    (): unknown =>
      execFileSync(process.execPath, [script], { cwd: folder, env: { TSLLVM_PACKED: setting } });
  const starts = { empty: start(empty), native: start(first, "native"), wasm: start(first, "wasm") };
  const times = { empty: Infinity, native: Infinity, wasm: Infinity };
  for (let round = 0; round < rounds; round++)
    for (const kind of ["empty", "native", "wasm"] as const)
      times[kind] = Math.min(times[kind], await timeOf(starts[kind]));
  return (["native", "wasm"] as const).map((kind) => ({
    work: `Node's start, import and first call, ${kind}`,
    peer: "Node's start alone",
    unit: "ms",
    ours: times[kind],
    theirs: times.empty,
    target: (times.empty + 30) / times.empty,
  }));
}

export async function benchPacked(folder: string): Promise<Row[]> {
  const outDir = await packLoops(folder);
  const [native, wasm] = [await loadPacked(outDir, "native"), await loadPacked(outDir, "wasm")];
  const source = readFileSync(fileOf("tuning", "c"), "utf8");
  const [inC, inAssemblyScript] = [
    await loadWasm(folder, source, ["-fno-math-errno", "-mnontrapping-fptoint"]),
    await loadAssemblyScript(folder),
  ];
  const [nativeRows, wasmRows]: Row[][] = [[], []];
  for (const [index, loop] of (await loopsOf("tuning")).slice(0, loopCount).entries()) {
    const [{ name }, args] = [loop.fn, loop.inputs()];
    const placed = (place: Place): Argument[] => args.map((arg) => (isArray(arg) ? place(arg) : arg));
    const params = new RegExp(` ${name}\\(([^)]*)\\) \\{`).exec(source)?.[1].split(",");
    const twin = inAssemblyScript.functions[name] as Call | undefined;
    const times = await timeLoop(loop, {
      inPlace: [await compileFunction(loop.fn, { example: args }), args],
      native: [native.all[index], args],
      wasm: [wasm.all[index], placed(wasm.place)],
      C: [callWithAddresses(inC.functions[name] as Call, params), placed(inC.place as Place)],
      ...(twin && { AssemblyScript: [callWithAddresses(twin), placed(inAssemblyScript.place)] }),
    });
    const row = (kind: string, peer: string, theirs: number): Row => ({
      work: `${name}, ${kind}`,
      peer,
      unit: "ms",
      ours: times[kind],
      theirs,
      target: 1,
    });
    nativeRows.push(row("native", "compiled in place", times.inPlace));
    wasmRows.push(row("wasm", "C, by clang", times.C));
    if (twin) wasmRows.push(row("wasm", "AssemblyScript", times.AssemblyScript));
  }
  return [...nativeRows, ...wasmRows, ...(await benchStart(folder))];
}
