/** Something that the bindings need to know: its topic, and then what it is about. It is JSON. */
export type Question = readonly [topic: string, ...details: unknown[]];

/** What clang said against a call. */
export interface Refusal {
  reason: string[];
}

/** What `importHeader` has, and a generated folder lacks. */
export interface Clang {
  answer<Answer>(question: Question): Answer;
  /** Whether it is an object of C++. */
  isObject(value: unknown): boolean;
}
