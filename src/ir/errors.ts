/** Why an {@link IRError} was thrown. Codes are stable; messages are not. */
export type IRErrorCode =
  | "block-terminated"
  | "convention-mismatch"
  | "dominance"
  | "foreign-value"
  | "invalid-argument"
  | "invalid-attribute"
  | "invalid-constant"
  | "invalid-flag"
  | "invalid-global"
  | "invalid-metadata"
  | "invalid-module"
  | "invalid-name"
  | "invalid-phi"
  | "invalid-type"
  | "limit-exceeded"
  | "misplaced-instruction"
  | "missing-terminator"
  | "name-conflict"
  | "no-insertion-point"
  | "no-loop"
  | "still-in-use"
  | "syntax"
  | "type-mismatch"
  | "unknown-intrinsic"
  | "unsupported-by-llvm"
  | "untyped-literal";

/** A mistake in building, reading or changing IR. */
export class IRError extends Error {
  override name = "IRError";
  /** @internal */
  place: string | undefined = undefined;

  /** @internal */
  constructor(
    /** What kind of mistake it is. */
    readonly code: IRErrorCode,
    message: string,
  ) {
    super(message);
  }

  /** @internal Adds where the mistake was made. */
  locate(place: string): void {
    const { message } = this;
    this.place = place;
    this.message = `${message} (in ${place})`;
    this.stack = this.stack?.replace(message, () => this.message);
  }
}

export function fail(code: IRErrorCode, message: string): never {
  throw new IRError(code, message);
}

/** Gives a TypeError or RangeError the code that an IRError has for a bad option or argument, so that one test catches all. */
export const badArgument = (error: Error): Error =>
  Object.defineProperty(error, "code", { value: "invalid-argument", writable: true, configurable: true });

/** Shows a JavaScript value in a message, briefly. */
export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `an array of ${value.length}`;
  const kind = (Object.getPrototypeOf(value) as object | null)?.constructor.name || "Object";
  if (kind === "Object") return "an object";
  return `${/^[AEIO]/.test(kind) ? "an" : "a"} ${kind}`;
}

/** Keywords are printed as they are, so one from an untyped caller must be on the list. */
export function checkKeyword<K extends string>(what: string, value: K, allowed: readonly K[]): K {
  if (!allowed.includes(value)) {
    fail("invalid-argument", `${what} must be one of ${allowed.join(", ")}; got ${describe(value)}`);
  }
  return value;
}

/** Whatever runs a tool takes these, and a cached build would not look at them. */
function checkLimitOptions(options: object): void {
  const { signal, timeout } = options as {
    signal: { throwIfAborted: unknown } | undefined;
    timeout: number | undefined;
  };
  if (signal !== undefined && signal !== null && typeof signal.throwIfAborted !== "function")
    throw badArgument(new TypeError(`signal must be an AbortSignal; got ${describe(signal)}`));
  // Digits in a string, as from the environment, serve too.
  const isPositive = ["number", "string"].includes(typeof timeout) && Number(timeout) > 0;
  if (timeout !== undefined && !isPositive)
    throw badArgument(new RangeError(`timeout must be a positive number of milliseconds; got ${describe(timeout)}`));
}

/** A misspelled option would otherwise be dropped in silence. */
export function checkOptions(what: string, options: object, allowed: readonly string[]): void {
  if (typeof options !== "object" || options === null) {
    fail("invalid-argument", `${what} takes its options as an object; got ${describe(options)}`);
  }
  for (const key in options) {
    if (!allowed.includes(key))
      fail("invalid-argument", `${what} has no option "${key}"; it has ${allowed.join(", ")}`);
  }
  checkLimitOptions(options);
}
