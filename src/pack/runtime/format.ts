// What `pack` writes for the run time beside it. A package has its own copy of that run time, and nothing else reads this.
import type { ScalarSignature } from "../../compiler/boundary/elementwise.js";
import type { PlainType } from "../../compiler/boundary/plain-checks.js";
import type { MakerName } from "../../compiler/hir/makers.js";
import type { Range } from "../../compiler/hir/range.js";
import type { Site } from "../../compiler/hir/source.js";
import type { Family, Kind } from "../../compiler/hir/types.js";
import type { Unit } from "../../compiler/lower/emitter.js";
import type { Entry } from "../../compiler/lower/entry.js";

/** A value: itself if JSON can hold it, and otherwise how to find it. A node is known by its place among all. */
export type Item =
  null | boolean | number | string | ["undefined"] | ["number" | "bigint" | "builtin", string] | ["node", number];

export type Property = [key: Item, value: Item, attributes?: { hidden?: true; get?: Item; set?: Item }];

export interface Members {
  prototype?: Item;
  properties?: Property[];
  isFrozen?: true;
}

/** One function, in all its versions. Each unit is one module of the machine code. */
export interface CompiledFunction {
  name: string;
  units: number[];
  /** What messages call each argument. */
  places: string[];
  paramNames: readonly string[];
  defaults: readonly boolean[];
  params?: readonly PlainType[];
  kinds?: readonly string[];
  /** The calls that it has been compiled for, as a message lists them. */
  signatures: string[];
}

export type Node =
  | ({ kind: "object" } & Members)
  | ({ kind: "array"; items: Item[]; holes: number[] } & Members)
  /** Only one that JavaScript may be given has its source. Compiled code knows the others by their identity. */
  | ({ kind: "function"; name: string; source?: number; instances?: Item } & Members)
  | ({ kind: "prototype"; owner: Item } & Members)
  | { kind: "symbol"; description?: string; isRegistered: boolean }
  | { kind: "keys"; keys: readonly string[] }
  | { kind: "maker"; name: MakerName; args: Item[] }
  /** With `isResident`, nothing asks for the buffer itself, so it may be a part of WebAssembly's memory. */
  | { kind: "buffer"; base64: string; isResident: boolean }
  | { kind: "view"; view: string; buffer: number; offset: number; length: number }
  | { kind: "compiled"; fn: CompiledFunction; hasAsync: boolean }
  | { kind: "vectorized"; signature: ScalarSignature; loops: Record<string, CompiledFunction> }
  | { kind: "engine"; unit: number; name: string; units: number[] };

export interface StoredMember {
  kind: Kind;
  key: string;
  range?: Item[];
  element?: string;
  shape?: number;
  value?: Item;
}

export const rangeFields = ["low", "high", "whole", "nan", "negativeZero", "wide"] satisfies (keyof Range)[];

type StoredType = StoredMember[];

export interface StoredFamily extends Pick<Family, "key" | "kind" | "label" | "keys" | "className"> {
  prototype?: Item;
  make?: Item;
}

export interface StoredShape {
  family: StoredFamily;
  slots: [field: string, type: StoredType, isWritten: boolean][];
  initialFields?: string[];
  isHost: boolean;
  isCompared: boolean;
}

/** The place of a cell in a unit's table, and the array whose address goes in it. */
export type Table = [cell: number, array: Item];

/** A `Plan`, and where its code is. */
export interface StoredPlan {
  name: string;
  site: Site;
  shapes: StoredShape[];
  /** The key of each code of the layout, from 1. */
  codes: string[];
  symbols: [field: string, symbol: Item][];
  entry: Omit<Entry, "params" | "results"> & Record<"params" | "results", StoredType[]>;
  failures: [make: Item, types: StoredType[]][];
  captures: number;
  /** A place is an object with a `value`, or the errors of the `try` statements. */
  places: [field: string, name: string, place: Item, isTry: boolean][];
  absentKeys: string[];
  arrays: Item[];
  tables: Table[];
  needs: Unit["needs"];
  result: Item;
  writesArrays: boolean;
  rounds: readonly boolean[];
  argumentPlaces: readonly string[];
  count?: number;
  /** Places in the unit's table. */
  entryIndex: number;
  releaseIndex?: number;
}

/** How a value of an IR type lies in memory. */
export type Form = { size: number; align: number } & (
  | { kind: "void" | "boolean" | "string" }
  | { kind: "integer"; bits: number }
  | { kind: "float"; format: string; bits: number }
  | { kind: "pointer"; arrays?: string[] }
  | { kind: "struct"; fields: Form[]; offsets: number[] }
  | { kind: "list"; element: Form; length: number; laneBits: number }
);

/** One module of an engine. */
export interface StoredModule {
  tables: Table[];
  functions: Record<string, { index: number; paramNames: readonly string[]; params: Form[]; result: Form }>;
}

export interface Contents {
  nodes: Node[];
  /** JSON of plans and modules, which is parsed when it is first needed. */
  descriptions: string[];
  /** For each build of the machine code, the description of each unit. */
  builds: Record<string, number[]>;
}

export interface Binaries {
  /** It is in the name of a symbol, so that a library of another package is not taken for this one's. */
  stamp: string;
  /** By platform, such as `linux-x64`. */
  native: Partial<Record<string, { file: string; size: number; hasPool: boolean }>>;
  wasm?: { base64: string; pages: number };
}

/** From the one that every x64 CPU runs to the widest. */
export const x64Levels = ["baseline", "avx2", "avx512"] as const;

export const tableSymbol = (build: string, unit: number): string => `tsllvm_${build.replaceAll("-", "_")}_${unit}`;
export const claimSymbol = (stamp: string): string => `tsllvm_claim_${stamp}`;
