// Writes JavaScript's values as nodes. Of captured data, only what the code reads is written, so that a package does not
// publish what merely lay beside that. What JavaScript itself may be given is written whole.
import { types } from "node:util";
import { isNativeSource } from "../compiler/front/syntax.js";
import { makerOrigins } from "../compiler/hir/makers.js";
import { describe } from "../ir/errors.js";
import type { JsFunction } from "../runtime/callback.js";
import { arrayKindOf } from "../runtime/conversions.js";
import { nativeCodeOf } from "../runtime/native-code.js";
import { pathOfBuiltin } from "../testing/builtins.js";
import { bytesOf, isContainer, isObject, viewKindOf } from "../testing/data.js";
import type { Item, Members, Node, Property } from "./runtime/format.js";
import { sourceOf, variablesOf } from "./sources.js";
import { refuseToPack } from "./unit.js";

/** Stands for all the elements of an array. */
export const everyElement = Symbol("elements");

const isIndex = (key: PropertyKey): boolean => typeof key === "string" && /^(0|[1-9]\d*)$/.test(key);
export const isClass = (fn: unknown): boolean => /^class\b/.test(Function.prototype.toString.call(fn));

/** The function whose instances have this prototype. */
export function constructorOf(object: object): { readonly name: string } | undefined {
  const owner: unknown = Object.getOwnPropertyDescriptor(object, "constructor")?.value;
  return typeof owner === "function" && owner.prototype === object ? owner : undefined;
}

/** Its own properties, but for those that its source defines. */
function keysOf(object: object): (string | symbol)[] {
  const all = Reflect.ownKeys(object);
  if (Array.isArray(object)) return all.filter((key) => key !== "length" && !isIndex(key));
  const owner = typeof object === "function" ? object : constructorOf(object);
  if (!owner) return all;
  if (isClass(owner)) return all.filter((key) => Object.prototype.propertyIsEnumerable.call(object, key));
  const implied = owner === object ? ["length", "name", "arguments", "caller", "prototype"] : ["constructor"];
  return all.filter((key) => !implied.includes(key as string));
}

export class Values {
  /** Nodes that are made elsewhere: those of compiled functions, and lists of keys. */
  readonly special = new Map<unknown, Node>();
  /** Some code asks for the buffers of arrays. */
  needsBuffers = false;
  private readonly ids = new Map<unknown, number>();
  private readonly whole = new Set<unknown>();
  private readonly wantedKeys = new Map<object, Set<PropertyKey>>();
  private readonly seenBuffers = new Set<unknown>();

  /** It is known to a package with no help from the module that was packed. */
  isNameable(value: unknown): boolean {
    return this.special.has(value) || pathOfBuiltin(value) !== undefined;
  }

  isWhole(value: unknown): boolean {
    return this.whole.has(value);
  }

  itemOf(value: unknown): Item {
    if (value === undefined) return ["undefined"];
    if (typeof value === "bigint") return ["bigint", String(value)];
    if (typeof value === "number" && Object.is(value, -0)) return ["number", "-0"];
    if (typeof value === "number" && !Number.isFinite(value)) return ["number", String(value)];
    if (!isObject(value) && typeof value !== "symbol") return value as Item;
    const path = pathOfBuiltin(value);
    if (path) return ["builtin", path];
    if (types.isAnyArrayBuffer(value)) this.seenBuffers.add(value);
    return ["node", this.idOf(value)];
  }

  /** Compiled code reads or sets these. */
  wantKeys(object: object, keys: readonly PropertyKey[]): void {
    this.wantedKeys.set(object, new Set([...(this.wantedKeys.get(object) ?? []), ...keys]));
  }

  /** JavaScript may be given this, and so all that it leads to. `path` is what a message calls it. */
  wantWhole(root: unknown, path: string): void {
    const pending = [root];
    while (pending.length > 0) {
      const value = pending.pop();
      if (!isObject(value) || this.whole.has(value) || this.isNameable(value)) continue;
      this.whole.add(value);
      for (const part of this.partsOf(value, path)) pending.push(part);
    }
  }

  /** Nothing more may be wanted after this. */
  finish(): { nodes: Node[]; sources: string[] } {
    const [nodes, sources]: [Node[], string[]] = [[], []];
    const views = new Map<ArrayBufferLike, ArrayBufferView[]>();
    for (const [value, id] of this.ids) {
      if (types.isAnyArrayBuffer(value)) views.set(value, views.get(value) ?? []);
      else if (!ArrayBuffer.isView(value)) nodes[id] = this.special.get(value) ?? this.nodeOf(value as object, sources);
      else {
        this.idOf(value.buffer);
        views.set(value.buffer, [...(views.get(value.buffer) ?? []), value]);
      }
    }
    for (const [buffer, over] of views) this.writeBuffer(buffer, over, nodes);
    return { nodes, sources };
  }

  private idOf(value: unknown): number {
    if (!this.ids.has(value)) this.ids.set(value, this.ids.size);
    return this.ids.get(value) as number;
  }

  private partsOf(value: object, path: string): unknown[] {
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return [];
    const origin = makerOrigins.get(value);
    if (origin) return [...origin.args];
    const isFunction = typeof value === "function";
    const owner = isFunction || types.isProxy(value) ? undefined : constructorOf(value);
    const hasSource = isFunction && !nativeCodeOf(value) && !isNativeSource(Function.prototype.toString.call(value));
    if (!hasSource && !owner && !isContainer(value))
      refuseToPack(path, `it can give JavaScript something that leads to ${describe(value)}, which cannot be copied`);
    const properties = keysOf(value).map((key) => Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor);
    return [
      Object.getPrototypeOf(value),
      owner,
      ...(Array.isArray(value) ? (value as unknown[]) : []),
      ...(isFunction ? [value.prototype, ...variablesOf(value as JsFunction).map((each) => each.value)] : []),
      ...properties.flatMap(({ value, get, set }): unknown[] => [value, get, set]),
    ];
  }

  private nodeOf(value: object | symbol, sources: string[]): Node {
    if (typeof value === "symbol")
      return { kind: "symbol", description: value.description, isRegistered: Symbol.keyFor(value) !== undefined };
    const origin = makerOrigins.get(value);
    if (origin) return { kind: "maker", name: origin.name, args: origin.args.map((arg) => this.itemOf(arg)) };
    const isWhole = this.whole.has(value);
    if (typeof value === "function") {
      const name = typeof value.name === "string" ? value.name : "";
      if (!isWhole) return { kind: "function", name };
      const source = sources.push(sourceOf(value as JsFunction, (each) => this.itemOf(each))) - 1;
      const instances = isObject(value.prototype) ? this.itemOf(value.prototype) : undefined;
      return { kind: "function", name, source, instances, ...this.membersOf(value) };
    }
    if (!isWhole && !this.wantedKeys.has(value)) return { kind: "object" };
    const owner = isWhole && constructorOf(value);
    if (owner) return { kind: "prototype", owner: this.itemOf(owner), ...this.membersOf(value) };
    if (!Array.isArray(value)) return { kind: "object", ...this.membersOf(value) };
    const hasElements = isWhole || this.wantedKeys.get(value)?.has(everyElement);
    const items = Array.from(value, (each) => (hasElements ? this.itemOf(each) : 0));
    const holes = [...items.keys()].filter((index) => !(index in value));
    return { kind: "array", items, holes, ...this.membersOf(value) };
  }

  private membersOf(object: object): Members {
    const isWanted = (key: PropertyKey): boolean =>
      this.whole.has(object) || this.wantedKeys.get(object)?.has(key) === true;
    const properties = keysOf(object).map((key): Property => {
      const { value, get, set, enumerable } = Object.getOwnPropertyDescriptor(object, key) as PropertyDescriptor;
      const accessors = (get || set) && isWanted(key) && { get: this.itemOf(get), set: this.itemOf(set) };
      const content = this.itemOf(isWanted(key) ? value : undefined);
      return accessors || !enumerable
        ? [this.itemOf(key), content, { ...accessors, ...(!enumerable && { hidden: true }) }]
        : [this.itemOf(key), content];
    });
    const prototype: unknown = Object.getPrototypeOf(object);
    const isUsual = prototype === (Array.isArray(object) ? Array.prototype : Object.prototype);
    return {
      ...(!isUsual && { prototype: this.itemOf(prototype) }),
      ...(properties.length > 0 && { properties }),
      ...(Object.isFrozen(object) && { isFrozen: true }),
    };
  }

  /** Unless something can reach the whole buffer, only its views are copied. A Node `Buffer` shares one with strangers. */
  private writeBuffer(buffer: ArrayBufferLike, views: readonly ArrayBufferView[], nodes: Node[]): void {
    const isWhole =
      this.seenBuffers.has(buffer) || (this.needsBuffers && !views.every((view) => Buffer.isBuffer(view)));
    const first = isWhole ? 0 : views.reduce((least, { byteOffset }) => Math.min(least, byteOffset), Infinity);
    const end = views.reduce(
      (most, view) => Math.max(most, view.byteOffset + view.byteLength),
      isWhole ? buffer.byteLength : 0,
    );
    const start = first - (first % 8);
    const bytes = Buffer.alloc(end - start);
    if (isWhole) bytes.set(bytesOf(buffer));
    for (const view of views) {
      const offset = view.byteOffset - start;
      if (view.byteLength > 0) bytes.set(bytesOf(view), offset);
      const length = arrayKindOf(view) ? (view as Uint8Array).length : view.byteLength;
      nodes[this.idOf(view)] = { kind: "view", view: viewKindOf(view), buffer: this.idOf(buffer), offset, length };
    }
    nodes[this.idOf(buffer)] = {
      kind: "buffer",
      base64: bytes.toString("base64"),
      isResident: !isWhole && !this.needsBuffers,
    };
  }
}
