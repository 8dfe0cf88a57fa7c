import { identityOf, type Family } from "../hir/types.js";

export const cellFamily: Family = { key: "cell", kind: "cell", label: "a variable" };

/** Objects that a constructor has made, or that JavaScript has passed in. */
export function instanceFamily(prototype: object | null): Family {
  const name = (
    Object.getOwnPropertyDescriptor(prototype ?? {}, "constructor")?.value as { name?: unknown } | undefined
  )?.name;
  const label = typeof name === "string" && name && name !== "Object" ? `an instance of ${name}` : "an object";
  return { key: `instance ${prototype && identityOf(prototype)}`, kind: "object", label, prototype };
}

export const literalFamily = (keys: readonly string[], prototype: object | undefined): Family => ({
  key: `literal ${prototype === undefined} ${JSON.stringify(keys)}`,
  kind: "object",
  label: "an object",
  prototype,
  keys,
});

/** A string or an error that JavaScript makes, from `count` values, if it is ever thrown. */
export function deferredFamily(what: "text" | "error", name: string, count: number, make: Family["make"]): Family {
  return {
    key: `deferred ${name} ${count}`,
    kind: "deferred",
    label: what === "text" ? "a string that is built" : "an error",
    becomes: what,
    make,
  };
}
