// Runs a program compiled and in V8, and compares all that a caller could see.
import { jit } from "tsllvm";
import { versionsOf } from "../../../src/compiler/compile.js";
import { callCount, inputsOf } from "./prelude.js";
import { instantiate, instantiateReference } from "./reference.js";

/** Text that is the same for two values if they have the same contents, and share the same objects. */
function describe(value, seen) {
  if (typeof value === "string") return JSON.stringify(value);
  if (Object(value) !== value) return Object.is(value, -0) ? "-0" : String(value);
  if (value instanceof Error) return value.message.startsWith("at ") ? String(value) : value.name;
  if (seen.has(value)) return `object ${seen.get(value)}`;
  seen.set(value, seen.size);
  const { name } = value.constructor;
  if (value instanceof DataView) return `${name}(${new Uint8Array(value.buffer, value.byteOffset, value.byteLength)})`;
  if ("length" in value)
    return `${name}[${Array.from(value, (item, i) => (i in value ? describe(item, seen) : "hole"))}]`;
  const fields = Object.keys(value).sort();
  return `${name}{${fields.map((field) => `${field}: ${describe(value[field], seen)}`)}}`;
}

export function outcomeOf(fn, call) {
  const [inputs, seen] = [inputsOf(call), new Map()];
  const outcome = {};
  try {
    outcome.returned = fn.call(...inputs);
  } catch (error) {
    outcome.threw = error;
  }
  const lines = Object.entries({ ...inputs, ...outcome }).map(([key, value]) => `${key}: ${describe(value, seen)}`);
  return { lines, error: outcome.threw };
}

/** How the compiled program first differs from V8, if it does. `kind` stays the same while a program shrinks. */
export function firstDifference(source, options, reach) {
  const [compiled, reference] = [jit(instantiate(source), options), instantiateReference(source, reach)];
  // Otherwise a call that is mostly copying may be left to JavaScript.
  versionsOf.get(compiled).race = undefined;
  try {
    for (let call = 0; call < callCount; call++) {
      const [expected, actual] = [outcomeOf(reference, call), outcomeOf(compiled, call)];
      const line = actual.lines.findLastIndex((each, index) => each !== expected.lines[index]);
      if (line < 0) continue;
      const error = actual.lines.at(-1) !== expected.lines.at(-1) && actual.error instanceof Error && actual.error;
      return {
        kind: `${error ? (error.code ?? error.name) : "wrong"} for ${expected.error?.name ?? "a result"}`,
        text: `call ${call}\n  expected ${expected.lines[line]}\n  got ${error ? (error.code ? error.message : error.stack).slice(0, 700) : actual.lines[line]}`,
      };
    }
    return undefined;
  } finally {
    compiled.dispose();
  }
}
