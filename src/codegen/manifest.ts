// A shared library from `emit` describes itself, so that it can be loaded with no LLVM. The description is stored data:
// the text "tsllvm-library:", JSON of `format` and a `Manifest`, and a NUL, anywhere in the file. Any change to it, to the export
// table or to the layout of frames needs a new format, and a reader for the old one, unless it is a field that readers can do without.
import type { Target } from "../../toolchain/target.js";
import { DataLayout } from "../ir/data-layout.js";
import type { Module } from "../ir/module.js";
import {
  arrayType,
  bf16,
  f128,
  f16,
  f32,
  f64,
  f80,
  intType,
  pointerTo,
  ppcF128,
  ptr,
  stringPtr,
  structType,
  vectorType,
  voidType,
} from "../ir/standard-types.js";
import { ArrayType, FloatType, IntType, PointerType, StructType, Type, VectorType } from "../ir/types.js";
import { ExportTable, type Export } from "./exports.js";

const libraryFormat = 1;
const marker = "tsllvm-library:";

export interface Manifest {
  triple: string;
  dataLayout: string;
  /** The features that the code was allowed to use. */
  features: string[];
  /** The functions and variables that it takes from libraries other than libc and libm, at most. */
  imports: string[];
  tableLength: number;
  exports: [name: string, entry: Export][];
}

/** A type is stored as `{ $type: StoredType }`. */
type StoredType =
  | string
  | { pointerTo: StoredType | null }
  | { array: StoredType; length: number }
  | { vector: StoredType; length: number }
  | { struct: StoredType[]; packed: boolean };

function storeType(type: Type): StoredType {
  if (type instanceof PointerType) {
    const { pointee } = type as PointerType;
    if (pointee === "string") return "string";
    let element = pointee;
    while (element instanceof ArrayType || element instanceof VectorType) element = element.subtypes[0];
    return { pointerTo: element instanceof IntType || element instanceof FloatType ? storeType(element) : null };
  }
  const parts = type.subtypes.map(storeType);
  if (type instanceof StructType) return { struct: parts, packed: type.packed };
  if (type instanceof ArrayType) return { array: parts[0], length: type.length };
  return type instanceof VectorType ? { vector: parts[0], length: type.length } : String(type);
}

function restoreType(stored: StoredType): Type {
  if (stored === "string") return stringPtr;
  if (typeof stored === "string") {
    return (
      [voidType, f16, bf16, f32, f64, f80, f128, ppcF128].find((type) => String(type) === stored) ??
      intType(Number(stored.slice(1)))
    );
  }
  if ("pointerTo" in stored) return stored.pointerTo ? pointerTo(restoreType(stored.pointerTo)) : ptr;
  if ("struct" in stored) return structType(stored.struct.map(restoreType), { packed: stored.packed });
  return "array" in stored
    ? arrayType(restoreType(stored.array), stored.length)
    : vectorType(restoreType(stored.vector), stored.length);
}

/** Adds the export table and the manifest. */
export function makeLoadable(module: Module, target: Target, hasLibraries: boolean): void {
  const table = new ExportTable(module, new DataLayout(target.dataLayout));
  const named = [...module.members].filter((global) => global.name !== "" && !global.isLocal);
  const imports = hasLibraries
    ? named.filter((global) => global.isDeclaration && !global.name.startsWith("llvm."))
    : [];
  const exports = named
    .filter((global) => !global.isDeclaration)
    .map((global): [string, Export] => [global.name, table.export(global)]);
  const { triple, dataLayout, features } = target;
  const manifest: Manifest = {
    triple,
    dataLayout,
    features,
    imports: imports.map((global) => global.name),
    tableLength: table.entries.length,
    exports,
  };
  const json = JSON.stringify({ format: libraryFormat, ...manifest }, (_, value: unknown) =>
    value instanceof Type ? { $type: storeType(value) } : value,
  );
  // The table refers to it, so that nothing removes it as unused.
  table.add(module.addString(marker + json, "tsllvm.manifest"));
  table.finish();
}

export function readManifest(bytes: Buffer, path: string): Manifest {
  const refuseFile = (reason: string): never => {
    throw new Error(`cannot load ${path}: ${reason}`);
  };
  const start = bytes.indexOf(`${marker}{"format":`);
  if (start < 0) refuseFile('it is not a library that tsllvm emitted with the format "shared"');
  const json = bytes.toString("utf8", start + marker.length, bytes.indexOf(0, start));
  const format = parseInt(json.slice('{"format":'.length));
  if (format > libraryFormat)
    refuseFile(`it has format ${format}, and this tsllvm reads up to ${libraryFormat}. Upgrade tsllvm`);
  try {
    return JSON.parse(json, (_, value: { $type?: StoredType } | null) =>
      value?.$type ? restoreType(value.$type) : value,
    ) as Manifest;
  } catch {
    return refuseFile("it is damaged");
  }
}
