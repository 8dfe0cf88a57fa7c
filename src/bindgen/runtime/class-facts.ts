// What generated code says of a C++ class. Stored bindings are written in these terms, so they may only grow.
import type { CppType, Overload } from "./cpp-type.js";

export interface VirtualFacts {
  name: string;
  key: string;
  params: CppType[];
  result: CppType;
  pure?: boolean;
}

export interface DirectorFacts {
  destroy: string;
  constructors: () => Overload[];
  virtuals: () => VirtualFacts[];
  /** Its overrides ask whether JavaScript threw, as those of format 1 do not. */
  unwinds?: boolean;
  /** Its name in the shim. */
  name?: string;
  /** The private virtual methods. One can be overridden only by a director that never falls back on it. */
  privateVirtuals?: string[];
  overriding?: (names: string[]) => DirectorFacts | undefined;
}

export type Members = Record<string, () => Overload[]>;

/** The entries that walk from `begin` to `end`. */
export interface Walk {
  start: string;
  step: string;
  stop: string;
  current: Overload;
  /** For an element that lies in the iterator, and so does not outlast the step. */
  copy?: Overload;
}

export interface ClassFacts {
  /** A base is reached by an `offset`, or by the entry `up`. */
  bases?: { class: object; up?: string; offset?: number; down?: string }[];
  destroy?: string;
  share?: string;
  constructors?: () => Overload[];
  methods?: Members;
  staticMethods?: Members;
  /** Each has a getter, and may have a setter. */
  fields?: Members;
  staticFields?: Members;
  /** The types and enumerators inside it, for a class that was not written with them. */
  nested?: Record<string, () => unknown>;
  walk?: () => Walk | undefined;
  director?: DirectorFacts | (() => DirectorFacts | undefined);
  /** What format 1 does not say is taken to be the worst. */
  holdsPointers?: boolean;
  trivial?: boolean;
  pointsTo?: string[];
  polymorphic?: boolean;
  /** It has bases that libclang does not show, so it may have members that are not listed. */
  open?: boolean;
}
