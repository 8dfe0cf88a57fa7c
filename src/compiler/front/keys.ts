// What depends on all of an object's keys: listing them, copying them, and choosing one at run time. The keys that an
// object may have are known while compiling, so each of these becomes a function that has a line for each key.
import type { JsFunction } from "../../runtime/callback.js";
import { specialize } from "../../runtime/native-function.js";
import { isHidden, keysField, unlistedField } from "../hir/fields.js";
import type { Instruction } from "../hir/graph.js";
import { describeMember, type HeapMember, type Member, type Shape } from "../hir/types.js";
import { loadField } from "../library/objects.js";
import { callMethod } from "./calls.js";
import type { Emit } from "./emit.js";
import { pathOf, prototypeChain } from "./realms.js";

const mostKeys = 256;

interface Keys {
  /** Any that is not among these is absent. */
  readonly names: readonly string[];
  /** They are in the order that JavaScript would list them in, as long as the object has at most one of these. */
  readonly unordered: readonly string[];
}

export const isRecord = (member: Member): member is HeapMember =>
  member.kind === "heap" && member.shape.family.kind === "object";

const madeKeys = ({ initialFields = new Set(), usedSlots }: Shape): { initial: string[]; added: string[] } => ({
  initial: [...initialFields].filter((field) => !isHidden(field)),
  added: usedSlots
    .filter(([field, { isWritten }]) => isWritten && !isHidden(field) && !initialFields.has(field))
    .map(([field]) => field),
});

/** `given` is present for one of JavaScript's objects. */
function keysOf(shape: Shape, given: readonly string[] | undefined): Keys {
  const { initial, added } = madeKeys(shape);
  const first = new Set(given ?? initial);
  const later = [...initial, ...added].filter((name) => !first.has(name));
  // An object puts the keys that are indices first.
  const names = Object.keys(Object.fromEntries([...first, ...later].map((name) => [name, 0])));
  return { names, unordered: later };
}

const refuseKeys = (cx: Emit, why: string): Instruction =>
  cx.refuse("dynamic-property", `${why}; name the properties, or keep the values in an array`);

/** Goes on with the keys of an object that is of one member. Inference comes back here when it finds more. */
function withKeys(
  cx: Emit,
  member: Member,
  object: Instruction,
  then: (cx: Emit, keys: Keys) => Instruction,
): Instruction {
  if (!isRecord(member) || member.shape.family.keys?.some(isHidden))
    return refuseKeys(
      cx,
      `the keys of ${isRecord(member) ? "an object with getters" : describeMember(member)} cannot be listed`,
    );
  const hasUnlisted = (): boolean => member.shape.merged.slots.get(unlistedField)?.isWritten === true;
  const caseOf = ({ key }: Member): string =>
    `${key} ${hasUnlisted()} ${JSON.stringify(madeKeys(member.shape.merged))}`;
  return cx.cases("keys", [cx.add(loadField, [object], keysField)], caseOf, (cx, list) => {
    if (hasUnlisted()) return refuseKeys(cx, "this object has a property that is not enumerable");
    const keys = keysOf(member.shape.merged, list.kind === "known" ? (list.value as string[]) : undefined);
    return keys.names.length > mostKeys ? refuseKeys(cx, `this has more than ${mostKeys} keys`) : then(cx, keys);
  });
}

/** Calls a function that is written like those of library/methods. */
function callLines(cx: Emit, lines: readonly string[], ...args: Instruction[]): Instruction {
  const fn = specialize<JsFunction>({}, `(object, key, value) => { ${lines.join("\n")} }`);
  return callMethod(cx, fn, undefined, ...args);
}

const quoted = (name: string): string => JSON.stringify(name);
const property = (name: string, holder = "object"): string => `${holder}[${quoted(name)}]`;
const ifOwn = (name: string, statement: string): string => `if (Object.hasOwn(object, ${quoted(name)})) ${statement}`;

/** Copies an object's own properties to another. */
export const copyProperties = (cx: Emit, target: Instruction, member: Member, source: Instruction): Instruction =>
  withKeys(cx, member, source, (cx, { names }) =>
    callLines(
      cx,
      names.map((name) => ifOwn(name, `${property(name, "key")} = ${property(name)};`)),
      source,
      target,
    ),
  );

/** Copies the property that a key names at run time. Each keeps its own type, and the target may be new to it. */
export const copyProperty = (
  cx: Emit,
  target: Instruction,
  member: Member,
  source: Instruction,
  key: Instruction,
): Instruction =>
  withKeys(cx, member, source, (cx, { names }) => {
    const arms = names.map(
      (name) => `if (key === ${quoted(name)}) ${property(name, "value")} = ${property(name)}; else`,
    );
    return callLines(cx, [...arms, "$.refuseKey();"], source, key, target);
  });

export type Listing = "keys" | "values" | "entries";

export const listProperties = (cx: Emit, member: Member, object: Instruction, what: Listing): Instruction =>
  withKeys(cx, member, object, (cx, { names, unordered }) => {
    const count = [0, ...unordered.map((name) => `Object.hasOwn(object, ${quoted(name)})`)].join(" + ");
    const itemOf = (name: string): string =>
      ({ keys: quoted(name), values: property(name), entries: `[${quoted(name)}, ${property(name)}]` })[what];
    const pushes = names.map((name) => ifOwn(name, `items.push(${itemOf(name)});`));
    return callLines(
      cx,
      [`if (${count} > 1) $.refuseOrder();`, "const items = [];", ...pushes, "return items;"],
      object,
    );
  });

/** What to do with a key that is known only at run time. */
export type KeyAction = "read" | "write" | "in" | "hasOwn";

const actions: Record<KeyAction, { on(name: string): string; otherwise: string }> = {
  read: { on: (name) => `return ${property(name)};`, otherwise: "return undefined;" },
  write: { on: (name) => `${property(name)} = value;`, otherwise: "$.refuseKey();" },
  in: { on: (name) => `return ${quoted(name)} in object;`, otherwise: "return false;" },
  hasOwn: { on: (name) => `return Object.hasOwn(object, ${quoted(name)});`, otherwise: "return false;" },
};

/** `args` are the key, which is a number or a string, and any value to write. */
export function chooseKey(
  cx: Emit,
  member: HeapMember,
  object: Instruction,
  action: KeyAction,
  kind: "number" | "string",
  ...args: Instruction[]
): Instruction {
  const { prototype } = member.shape.family;
  if (prototype === undefined) return refuseKeys(cx, "an instance of an inner class takes only constant keys");
  const { on, otherwise } = actions[action];
  const namesIn = (isBuiltIn: boolean): string[] =>
    prototypeChain(action === "read" || action === "in" ? prototype : null)
      .filter((each) => (pathOf(each) !== undefined) === isBuiltIn)
      .flatMap((each) => Object.getOwnPropertyNames(each));
  const testOf = (name: string): string[] => {
    if (kind === "string") return [`key === ${quoted(name)}`];
    if (name === "NaN") return ["key !== key"];
    return String(Number(name)) === name ? [`key === ${name}`] : [];
  };
  return withKeys(cx, member, object, (cx, { names }) => {
    const arms = (names: Iterable<string>, statement: (name: string) => string): string[] =>
      [...names].flatMap((name) => testOf(name).map((test) => `if (${test}) ${statement(name)} else`));
    // What every object inherits would spoil the type of what a table holds.
    const builtIn = arms(namesIn(true), () => (action === "in" ? "return true;" : "$.refuseKey();"));
    return callLines(cx, [...arms(new Set([...names, ...namesIn(false)]), on), ...builtIn, otherwise], object, ...args);
  });
}
