// What running bindings may ask of clang. The answers are written in `bindgen/ask`.
import type { Overload } from "./cpp-type.js";

export type MacroTopic = "macro" | "macro call";
export type CppTopic =
  | "name"
  | "nested"
  | "type"
  | "class"
  | "complete class"
  | "member"
  | "any member"
  | "constructors"
  | "walk"
  | "director"
  | "instance"
  | "call";

/** Something that the bindings need to know: its topic, and then what it is about. It is JSON. */
export type Question = readonly [topic: MacroTopic | CppTopic | "survey", ...details: unknown[]];

/** What clang said against a call. */
export interface Refusal {
  reason: string[];
}

/** What a call calls. */
export interface Callee {
  kind: "function" | "method" | "constructor" | "assignment" | "static assignment";
  /** A namespace or a class. The global namespace is `""`. */
  scope: string;
  /** Its name in JavaScript. */
  name: string;
  /** A template's arguments. */
  instance?: string | undefined;
  /** It is a friend that is declared only in a class, and so is found through its arguments. */
  isFriend?: boolean | undefined;
  isMacro?: boolean | undefined;
  /** For a constructor: the director that is to be made in the class's place. */
  director?: string | undefined;
}

export const isAssignment = ({ kind }: Callee): boolean => kind === "assignment" || kind === "static assignment";

/** A call that no declared overload takes as it is. */
export interface OpenCall {
  callee: Callee;
  self: unknown;
  args: readonly unknown[];
  /** Those that have as many parameters, and whose types the arguments may be given. */
  declared: readonly Overload[];
  isPicked: boolean;
  /** Several declared overloads fit equally well. */
  isAmbiguous: boolean;
}

/** What `importHeader` has, and a generated folder lacks. */
export interface Clang {
  answer<Answer>(question: Question): Answer;
  resolveCall(call: OpenCall): Overload | Refusal;
}
