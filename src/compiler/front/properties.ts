// Reading and writing a property by its name.
import { types } from "node:util";
import { lazyGetters } from "../../runtime/lazy-getters.js";
import { refuse } from "../hir/core.js";
import {
  hidden,
  isHidden,
  isSymbolField,
  iteratorField,
  keyOfField,
  parentField,
  prototypeField,
  readOnlyField,
  isPrivateField,
} from "../hir/fields.js";
import type { Instruction } from "../hir/graph.js";
import { describeMember, isNullish, propertySlot, type Family, type Member } from "../hir/types.js";
import { resize } from "../library/arrays.js";
import { isList, isPlainArray, length } from "../library/lists.js";
import { loadField, storeField } from "../library/objects.js";
import { expect, isBuiltText, notNullish, stringBuilding } from "../library/values.js";
import { bufferOf, byteOffset, bytesPerItem } from "../library/views.js";
import { readStructField, writeStructField } from "./c-values.js";
import { callValue, unsupported } from "./calls.js";
import { propertyPlace } from "./captures.js";
import type { Emit } from "./emit.js";
import { readBufferMethod } from "./node-buffers.js";
import { numberFrom, operateOnNumbers } from "./operators.js";
import { findProperty, pathOf, prototypeChain } from "./realms.js";
import { isExotic } from "./samples.js";
import { isNativeSource } from "./syntax.js";

export const [getterField, setterField] = ["get", "set"].map((kind) => (name: string) => hidden(`${kind} ${name}`));

const isHole = ({ kind }: Member): boolean => kind === "hole";

/** Goes on with a field of an object, or with `otherwise` if that has not been set. */
export function withField(
  cx: Emit,
  object: Instruction,
  field: string,
  present: (cx: Emit, value: Instruction) => Instruction,
  otherwise: (cx: Emit) => Instruction,
): Instruction {
  return cx.cases("field", [cx.add(loadField, [object], field)], isHole, (cx, member, value) =>
    isHole(member) ? otherwise(cx) : present(cx, value),
  );
}

/** The prototype that JavaScript gives a value, unless compiled code has made that too. */
export function prototypeOf(member: Member): object | null | undefined {
  if (member.kind === "known") return Object.getPrototypeOf(member.value) as object | null;
  if (member.kind === "typedArray") return (member.element.kind as unknown as { prototype: object }).prototype;
  if (member.kind !== "heap") return prototypesByKind[member.kind] ?? null;
  const { kind, prototype } = member.shape.family;
  if (kind === "array") return Array.prototype;
  return kind === "closure" ? Function.prototype : prototype;
}

const prototypesByKind: Partial<Record<Member["kind"], object>> = {
  number: Number.prototype,
  boolean: Boolean.prototype,
  bigint: BigInt.prototype,
  string: String.prototype,
  buffer: ArrayBuffer.prototype,
  dataView: DataView.prototype,
};

/** Vitest puts a Proxy around a package's exports. */
const isWrappedModule = (object: object): boolean =>
  types.isProxy(object) &&
  (Reflect.get(object, Symbol.toStringTag) === "Module" || Reflect.get(object, "__esModule") === true);

function refuseObject(cx: Emit, object: object, key: string): Instruction | undefined {
  if (types.isProxy(object))
    return cx.refuse("unsupported-value", "this is a Proxy, which compiled code cannot look into; pass plain data");
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (typeof object === "function" || pathOf(object) || object === globalThis || !isExotic(prototype)) return undefined;
  return cx.add(
    refuse,
    [],
    unsupported(`${(prototype as { constructor: { name: string } }).constructor.name}.prototype.${key}`),
  );
}

function callAccessor(
  cx: Emit,
  start: object,
  key: string,
  kind: "get" | "set",
  self: Instruction,
  args: Instruction[],
): Instruction {
  const get = (): unknown => findProperty(start, key)?.descriptor[kind];
  if (isNativeSource(String(get()))) return cx.add(refuse, [], unsupported(`the property ${key}`));
  return callValue(
    cx,
    cx.front.captures.read(cx, start, `${kind} ${key}`, { name: `${kind} ${key}`, get }),
    self,
    args,
  );
}

function readBySymbol(cx: Emit, start: object | null, field: string): Instruction {
  if (!start) return cx.constant(undefined);
  // That of strings has no name to know it by, and does what that of arrays does here.
  if (field === iteratorField && pathOf(start) === "String.prototype") return cx.constant(Array.prototype.values);
  const name = String(keyOfField(field));
  if (findProperty(start, keyOfField(field) as string)?.descriptor.get)
    return cx.refuse("unsupported-value", `the getter of ${name} is not compiled`);
  const get = (): unknown => Reflect.get(start, keyOfField(field));
  const { captures } = cx.front;
  return pathOf(start) ? captures.constant(cx, get(), name) : captures.read(cx, start, field, { name, get });
}

/** A property of an object that exists now, or of one of its prototypes. */
export function readKnown(cx: Emit, start: object | null, key: string, self: Instruction): Instruction {
  if (isSymbolField(key)) return readBySymbol(cx, start, key);
  if (isHidden(key))
    return cx.refuse(
      "unsupported-value",
      `the private member ${key.slice(1)} cannot be reached from here; make it public`,
    );
  const { captures } = cx.front;
  const getter = findProperty(start, key)?.descriptor.get;
  if (getter && lazyGetters.has(getter)) getter();
  const found = findProperty(start, key);
  if (!start || (!found && pathOf(start))) return cx.constant(undefined);
  if (found?.descriptor.get) return callAccessor(cx, start, key, "get", self, []);
  const isFixed = found?.holder === start && !found.descriptor.writable && !found.descriptor.configurable;
  // Its instances know it by its identity.
  if (key === "prototype" && typeof start === "function" && found?.descriptor.value)
    return cx.constant(found.descriptor.value);
  if (found && (isFixed || pathOf(start))) return captures.constant(cx, found.descriptor.value, key);
  return captures.read(cx, start, key, propertyPlace(start, key));
}

/** What an object that compiled code has a copy of, or has made, inherits. */
function inherited(cx: Emit, member: Member, object: Instruction, key: string, self: Instruction): Instruction {
  const family = member.kind === "heap" ? member.shape.family : undefined;
  if (family?.kind === "closure" && (key === "name" || key === "length"))
    return cx.refuse("unsupported-value", `the ${key} of an inner function cannot be read`);
  if (family?.keys?.includes(parentField)) return lookUp(cx, cx.add(loadField, [object], parentField), key, self);
  if (family?.kind === "object" && isPrivateField(key))
    return cx.add(expect, [cx.constant(undefined)], {
      name: "private",
      refuses: isNullish,
      error: () => new TypeError("Cannot read a private member from an object whose class did not declare it"),
    });
  const prototype = prototypeOf(member);
  if (
    isList(member) &&
    member.kind !== "string" &&
    member.kind !== "heap" &&
    !isSymbolField(key) &&
    !findProperty(prototype ?? null, key)
  )
    cx.front.captures.absentKeys.add(key);
  if (prototype !== undefined) return readKnown(cx, prototype, key, self);
  return lookUp(cx, cx.add(loadField, [object], prototypeField), key, self);
}

function readView(cx: Emit, member: Member, view: Instruction, key: string): Instruction | undefined {
  if (key === "length") return isList(member) ? cx.add(length, [view]) : undefined;
  if (member.kind !== "typedArray" && member.kind !== "dataView" && member.kind !== "buffer") return undefined;
  if (key === "byteLength")
    return operateOnNumbers(cx, "*", cx.add(length, [view]), cx.constant(bytesPerItem([member])));
  if (member.kind === "buffer") return undefined;
  if (key === "buffer") return cx.add(bufferOf, [view]);
  return key === "byteOffset" ? cx.add(byteOffset, [view, cx.add(bufferOf, [view])]) : undefined;
}

/** It is a name that a plain array may be given, as in `point.distance = 3`. */
export const isArrayProperty = (member: Member, key: string): boolean =>
  isPlainArray(member) && !isHidden(key) && !(key in Array.prototype);

const hasFields = ({ kind }: Family): boolean => kind === "object" || kind === "closure";

/** Reads a property of a value that is of one member. `self` is what a getter is called on. */
export function readMember(cx: Emit, member: Member, object: Instruction, key: string, self = object): Instruction {
  if (member.kind === "struct") return readStructField(cx, object, member.record, key);
  if (member.kind === "known" && isWrappedModule(member.value))
    return cx.front.captures.read(cx, member.value, key, propertyPlace(member.value, key));
  if (member.kind === "known") return refuseObject(cx, member.value, key) ?? readKnown(cx, member.value, key, self);
  if (member.kind === "heap" && member.shape.family.kind === "deferred")
    return isBuiltText(member)
      ? cx.add(refuse, [], stringBuilding)
      : cx.refuse("unsupported-value", "an error can only be thrown");
  if (isArrayProperty(member, key))
    return withField(
      cx,
      object,
      propertySlot(key),
      (_, value) => value,
      (cx) => cx.constant(undefined),
    );
  if (member.kind !== "heap" || !hasFields(member.shape.family))
    return (
      readView(cx, member, object, key) ??
      readBufferMethod(cx, member, object, key) ??
      inherited(cx, member, object, key, self)
    );
  if (member.shape.family.keys?.includes(getterField(key)))
    return callValue(cx, cx.add(loadField, [object], getterField(key)), self, []);
  return withField(
    cx,
    object,
    key,
    (_, value) => value,
    (cx) => inherited(cx, member, object, key, self),
  );
}

export const lookUp = (cx: Emit, holder: Instruction, key: string, self: Instruction): Instruction =>
  cx.byMember(`.${key}`, [holder, self], (cx, member, holder, self) => readMember(cx, member, holder, key, self));

export const present = (cx: Emit, object: Instruction, action: "read" | "set", key: string): Instruction =>
  cx.add(expect, [object], notNullish(action, key));

export const asObject = (cx: Emit, value: Instruction): Instruction =>
  cx.add(expect, [value], {
    name: "object",
    refuses: isNullish,
    error: () => new TypeError("Cannot convert undefined or null to object"),
  });

export const readProperty = (cx: Emit, object: Instruction, key: string): Instruction =>
  cx.byMember(`.${key}`, [present(cx, object, "read", `'${key}'`)], (cx, member, object) =>
    readMember(cx, member, object, key),
  );

const cannotSet = (cx: Emit, member: Member, key: string): Instruction =>
  cx.refuse("unsupported-value", `the property ${key} of ${describeMember(member)} cannot be set in compiled code`);

/** Calls the setter that `holder` has or inherits, if there is one, and otherwise does `store`. */
function setThrough(
  cx: Emit,
  member: Member,
  holder: Instruction,
  key: string,
  self: Instruction,
  value: Instruction,
  store: (cx: Emit) => Instruction,
): Instruction {
  const keys = member.kind === "heap" ? member.shape.family.keys : undefined;
  if (keys?.includes(setterField(key)))
    return callValue(cx, cx.add(loadField, [holder], setterField(key)), self, [value]);
  if (keys?.includes(getterField(key))) return cannotSet(cx, member, key);
  const start = member.kind === "known" ? member.value : prototypeOf(member);
  if (start === undefined) {
    const prototype = cx.add(loadField, [holder], prototypeField);
    return cx.byMember(`.${key} =`, [prototype], (cx, member, prototype) =>
      setThrough(cx, member, prototype, key, self, value, store),
    );
  }
  const descriptor = findProperty(start, key)?.descriptor;
  if (descriptor?.set) return callAccessor(cx, start as object, key, "set", self, [value]);
  return descriptor && !descriptor.writable ? cannotSet(cx, member, key) : store(cx);
}

export function writeMember(
  cx: Emit,
  member: Member,
  object: Instruction,
  key: string,
  value: Instruction,
): Instruction {
  if (member.kind === "struct") return writeStructField(cx, object, member.record, key, value);
  if (member.kind === "known") {
    const holder = member.value;
    const isOurs =
      pathOf(holder) !== undefined || isHidden(key) || (!Object.hasOwn(holder, key) && !Object.isExtensible(holder));
    const store = (cx: Emit): Instruction =>
      isOurs ? cannotSet(cx, member, key) : cx.front.captures.write(cx, holder, key, propertyPlace(holder, key), value);
    return refuseObject(cx, holder, key) ?? setThrough(cx, member, object, key, object, value, store);
  }
  const family = member.kind === "heap" ? member.shape.family : undefined;
  if (family?.kind === "array" && key === "length")
    return cx.add(resize, [object, numberFrom(cx, value)], { mayShrink: true, leavesHoles: true });
  if (isArrayProperty(member, key)) return cx.add(storeField, [object, value], propertySlot(key));
  if (!family || !hasFields(family)) return cannotSet(cx, member, key);
  if (isSymbolField(key) && !family.keys) return cannotSet(cx, member, String(keyOfField(key)));
  const isReadOnly = (each: Member): boolean => each.kind === "heap" && each.shape.merged.slots.has(readOnlyField(key));
  const store = (cx: Emit): Instruction =>
    cx.cases("store", [object], isReadOnly, (cx, each, object) =>
      isReadOnly(each) ? cannotSet(cx, each, key) : cx.add(storeField, [object, value], key),
    );
  return family.keys?.includes(key) || isHidden(key)
    ? store(cx)
    : setThrough(cx, member, object, key, object, value, store);
}

export const writeProperty = (cx: Emit, object: Instruction, key: string, value: Instruction): Instruction =>
  cx.byMember(`.${key} =`, [present(cx, object, "set", `'${key}'`), value], (cx, member, object, value) =>
    writeMember(cx, member, object, key, value),
  );

/** The object in a chain of prototypes that has `method` as a method or an accessor. It is where `super` starts from. */
export function homeOf(method: object, start: object | null): object | undefined {
  const holds = (descriptor: PropertyDescriptor): boolean =>
    [descriptor.value, descriptor.get, descriptor.set].includes(method);
  return prototypeChain(start).find((each) => Object.values(Object.getOwnPropertyDescriptors(each)).some(holds));
}
