const given = new WeakMap<object, Set<string>>();

/** Gives each message once for each function. */
export function warnOnce(fn: object, code: "import-differs" | "ran-in-order" | "many-versions", message: string): void {
  const messages = given.get(fn) ?? new Set();
  if (messages.has(message)) return;
  given.set(fn, messages.add(message));
  process.emitWarning(message, { type: "CompileWarning", code });
}
