// From a module's exports to the files of a package.
import { createHash } from "node:crypto";
import { availableParallelism } from "node:os";
import type { RunLimits } from "../../toolchain/process.js";
import { checkLevel } from "../codegen/options.js";
import { buildObject } from "../codegen/pipeline.js";
import { compilationOf, findSetting } from "../codegen/prepare.js";
import { poolEntryName } from "../runtime/pool-names.js";
import { exportName, machineDeclarations, printDeclarations } from "./declarations.js";
import { Exports } from "./exports.js";
import { banner, type Files } from "./folder.js";
import { linkLibrary } from "./link.js";
import { runtimeSource } from "./runtime-source.js";
import { tableSymbol, type Binaries, type Contents } from "./runtime/format.js";
import { buildsFor, fileNameOf, type Build, type PackTarget } from "./targets.js";
import type { PackUnit } from "./unit.js";

interface Built {
  readonly objects: Uint8Array[];
  readonly descriptions: string[];
  readonly hasPool: boolean;
}

/** Runs as many at once as there are cores, and starts them in order. */
async function onAllCores<Result>(tasks: readonly (() => Promise<Result>)[]): Promise<Result[]> {
  const [results, queue]: [Result[], Iterable<[number, () => Promise<Result>]>] = [[], tasks.entries()];
  const work = async (): Promise<void> => {
    for (const [index, task] of queue) results[index] = await task();
  };
  await Promise.all(Array.from({ length: Math.min(availableParallelism(), 8) }, work));
  return results;
}

async function compileBuild(units: readonly PackUnit[], build: Build, limits: RunLimits): Promise<Built> {
  const machine = { ...limits, target: build.triple, cpu: build.cpu, features: build.features };
  const setting = await findSetting(machine, false);
  const made = units.map((unit, place) => unit.make(build, place, setting.target.dataLayout));
  const hasPool = made.some(({ module }) => module.getFunction(poolEntryName));
  const compile =
    ({ options }: PackUnit, place: number) =>
    (): Promise<Uint8Array> =>
      buildObject(
        compilationOf(made[place].module, setting, { ...machine, fastMath: options.fastMath }),
        checkLevel("optLevel", options.optLevel),
      );
  return {
    objects: await onAllCores(units.map(compile)),
    descriptions: made.map(({ description }) => description),
    hasPool,
  };
}

/** As JSON in a string, which is quicker to read than the same as code. */
const literalOf = (data: unknown): string => `JSON.parse(${JSON.stringify(JSON.stringify(data))})`;

function printIndex({ items, values }: Exports, built: ReadonlyMap<string, Built>): string {
  const { nodes, sources } = values.finish();
  const descriptions = [...new Set([...built.values()].flatMap((each) => each.descriptions))];
  const builds = [...built].map(
    ([name, each]) => [name, each.descriptions.map((text) => descriptions.indexOf(text))] as const,
  );
  const contents: Contents = { nodes, descriptions, builds: Object.fromEntries(builds) };
  const lines = [...items].map(
    ([name, item], index) =>
      `const $${index} = $valueOf(${JSON.stringify(item)});\nexport { $${index} as ${exportName(name)} };`,
  );
  return `${banner}import { code as $code } from "./machine.js";
import { unpack as $unpack } from "./runtime.js";

const $valueOf = $unpack($code, ${literalOf(contents)}, [${sources.join(", ")}]);

${lines.join("\n")}
`;
}

const printMachine = (binaries: Binaries): string => `${banner}import { loadCode, memoryOf } from "./runtime.js";

export const code = loadCode(${Object.keys(binaries.native).length > 0 ? "import.meta.url" : '""'}, ${JSON.stringify(binaries)});
export const target = code.build;
export const { allocate, free } = memoryOf(code);
`;

export async function packExports(
  given: Readonly<Record<string, unknown>>,
  targets: readonly PackTarget[],
  limits: RunLimits,
): Promise<Files> {
  const builds = targets.flatMap(buildsFor);
  const exports = new Exports(given, builds[0]);
  const built = new Map<string, Built>();
  for (const build of builds) built.set(build.name, await compileBuild(exports.units, build, limits));
  const index = printIndex(exports, built);
  const hash = createHash("sha256").update(index);
  for (const { objects } of built.values()) for (const object of objects) hash.update(object);

  const binaries: Binaries = { stamp: hash.digest("hex").slice(0, 16), native: {} };
  const files: Files = new Map();
  for (const target of targets) {
    const own = buildsFor(target).map(({ name }) => ({ name, ...(built.get(name) as Built) }));
    const [{ hasPool }] = own;
    const tables = own.flatMap(({ name, objects }) => objects.map((_, place) => tableSymbol(name, place)));
    const objects = own.flatMap((each) => each.objects);
    const { bytes, pages } = await linkLibrary({ target, objects, tables, hasPool, stamp: binaries.stamp }, limits);
    if (target === "wasm") binaries.wasm = { base64: bytes.toString("base64"), pages };
    else {
      binaries.native[target] = { file: fileNameOf(target), size: bytes.length, hasPool };
      files.set(fileNameOf(target), bytes);
    }
  }
  return files
    .set("index.js", index)
    .set("index.d.ts", banner + printDeclarations(exports.types, exports.interfaces))
    .set("machine.js", printMachine(binaries))
    .set("machine.d.ts", banner + machineDeclarations)
    .set("runtime.js", banner + (await runtimeSource()));
}
