// Values as data that can go to another process and back. A function goes as its text, and never runs there: the
// compiler reads a stand-in for it, and asks this process for each variable of its closure that the code uses.
import { types } from "node:util";
import { CType } from "../c/type.js";
import { standIns } from "../compiler/front/emit.js";
import { origins, type Origin } from "../compiler/front/frontend.js";
import { textOf } from "../compiler/front/surroundings.js";
import { fail } from "../ir/errors.js";
import { nativeCodeOf } from "../runtime/native-code.js";
import { pointerIn, Reference } from "../runtime/reference.js";
import { builtinAt, pathOfBuiltin } from "./builtins.js";
import { bytesOf, isContainer, isMemory, isObject, makeView, viewKindOf } from "./data.js";
import { isSelfContained, structFrom, structIn, TypeTransfer, type PackedType } from "./structs.js";

type Primitive = undefined | null | boolean | number | bigint | string;

/** An id above zero lasts as long as the transfer, and one below it is for one parcel. */
type Item = Primitive | { id: number } | { builtin: string };

type Property = Omit<PropertyDescriptor, "value" | "get" | "set"> & Partial<Record<"value" | "get" | "set", Item>>;

interface Members {
  prototype: Item;
  properties: [key: Item, Property][];
  isExtensible: boolean;
}

type Node =
  | ({ kind: "object" | "array" } & Members)
  | ({ kind: "function"; text: string; isConstructor: boolean; origin: Item } & Members)
  | { kind: "buffer"; bytes: Uint8Array }
  | { kind: "view"; view: string; buffer: Item; offset: number; size: number }
  | { kind: "struct"; type: PackedType; bytes: Uint8Array }
  | { kind: "type"; type: PackedType }
  | { kind: "symbol"; description: string | undefined }
  | { kind: "proxy" }
  | { kind: "native code" | "a reference"; path: string };

export interface Parcel {
  root: Item;
  nodes: Map<number, Node>;
}

type Refer = (value: unknown, key?: PropertyKey, isLasting?: boolean) => Item;

/** Makes what stands for a function of the other process. */
export type MakeStandIn = (text: string, isConstructor: boolean) => object;

export function refuseToSend(path: string, what: string): never {
  fail(
    "invalid-argument",
    `${path} is ${what}, which cannot go to a child process; set isolate: false to run in this one`,
  );
}

/** It is refused only if compiled code uses it. */
function unsent(kind: "native code" | "a reference", path: string): object {
  const refuse = (): never => refuseToSend(path, kind);
  if (kind === "a reference") return new Reference(new Proxy({ address: 0n, owner: undefined }, { get: refuse }));
  standIns.set(refuse, { call: refuse });
  return refuse;
}

const accessorKeys = ["value", "get", "set"] as const;

function mapProperty(property: PropertyDescriptor, change: (value: never, key: string) => unknown): Property {
  const changed: Record<string, unknown> = { ...property };
  for (const key of accessorKeys) if (key in property) changed[key] = change(property[key] as never, key);
  return changed;
}

function membersOf(object: object, refer: Refer): Members {
  const describe = (key: PropertyKey): [Item, Property] => [
    refer(key),
    mapProperty(Object.getOwnPropertyDescriptor(object, key) as PropertyDescriptor, (value) => refer(value, key)),
  ];
  return {
    prototype: refer(Object.getPrototypeOf(object), "prototype", true),
    properties: Reflect.ownKeys(object).map(describe),
    isExtensible: Object.isExtensible(object),
  };
}

/** One end of the traffic with one process. Functions, prototypes and what they lead to keep their identity across it. */
export class Transfer {
  private readonly ids = new Map<unknown, number>();
  private readonly values = new Map<number, unknown>();
  private readonly types = new TypeTransfer();

  /** Only the child has stand-ins, and only the parent gives lasting ids. */
  constructor(private readonly makeStandIn?: MakeStandIn) {}

  /** With `isLasting`, data keeps its identity too, and is sent only once. `path` is what messages call the value. */
  pack(root: unknown, path: string, isLasting = false): Parcel {
    const copied = new Map<unknown, number>();
    const pending: [id: number, value: object | symbol, path: string, isLasting: boolean][] = [];
    const itemOf = (value: unknown, path: string, isLasting: boolean): Item => {
      if (!isObject(value) && typeof value !== "symbol") return value as Primitive;
      const builtin = pathOfBuiltin(value);
      if (builtin) return { builtin };
      const isShared = isLasting || !(isContainer(value) || isMemory(value));
      const lasts = isShared && (!this.makeStandIn || this.ids.has(value));
      const table = lasts ? this.ids : copied;
      if (!table.has(value)) {
        const id = lasts ? this.remember(this.ids.size + 1, value) : -copied.size - 1;
        table.set(value, id);
        pending.push([id, value, path, lasts]);
      }
      return { id: table.get(value) as number };
    };
    const parcel: Parcel = { root: itemOf(root, path, isLasting), nodes: new Map() };
    for (const [id, value, path, lasts] of pending) {
      const refer: Refer = (part, key = "", isLasting = lasts) =>
        itemOf(part, path ? `${path}.${String(key)}` : String(key), isLasting);
      parcel.nodes.set(id, this.nodeOf(value, path, lasts, refer));
    }
    return parcel;
  }

  unpack({ root, nodes }: Parcel): unknown {
    const made = new Map<number, unknown>();
    const valueOf = (item: Item): unknown => {
      if (typeof item !== "object" || item === null) return item;
      if ("builtin" in item) return builtinAt(item.builtin);
      const node = nodes.get(item.id);
      if (node && !made.has(item.id)) made.set(item.id, this.shellOf(node, valueOf));
      return node ? made.get(item.id) : this.values.get(item.id);
    };
    for (const [id, node] of nodes) {
      const value = valueOf({ id }) as object;
      if (id > 0) this.remember(id, value);
      if (node.kind === "function" && node.origin) origins.set(value, valueOf(node.origin) as Origin);
      if (!("properties" in node)) continue;
      Object.setPrototypeOf(value, valueOf(node.prototype) as object | null);
      for (const [key, property] of node.properties)
        Object.defineProperty(value, valueOf(key) as PropertyKey, mapProperty(property as never, valueOf) as never);
      if (!node.isExtensible) Object.preventExtensions(value);
    }
    return valueOf(root);
  }

  private remember(id: number, value: unknown): number {
    this.ids.set(value, id);
    this.values.set(id, value);
    return id;
  }

  private nodeOf(value: object | symbol, path: string, isLasting: boolean, refer: Refer): Node {
    if (typeof value === "symbol") return { kind: "symbol", description: value.description };
    if (types.isProxy(value)) return { kind: "proxy" };
    if (isMemory(value) || pointerIn(value)) return this.memoryNodeOf(value, path, isLasting, refer);
    if (value instanceof CType && !Object.hasOwn(value, "constructor"))
      return { kind: "type", type: this.types.pack(value as CType) };
    if (typeof value !== "function")
      return { kind: Array.isArray(value) ? "array" : "object", ...membersOf(value, refer) };
    if (nativeCodeOf(value)) return { kind: "native code", path };
    const [text, isConstructor] = [textOf(value), Object.hasOwn(value, "prototype")];
    const origin = refer(origins.get(value), "source");
    return { kind: "function", text, isConstructor, origin, ...membersOf(value, refer) };
  }

  /** Captured arrays may be views of one buffer. Any other goes with just its own bytes. */
  private memoryNodeOf(value: object, path: string, isLasting: boolean, refer: Refer): Node {
    const place = structIn(value);
    if (pointerIn(value) && (!place || place.owner?.isDisposed || (isLasting && !isSelfContained(place))))
      return { kind: "a reference", path };
    const bytes = bytesOf(value);
    if (place) return { kind: "struct", type: this.types.pack(place.type), bytes };
    if (!ArrayBuffer.isView(value)) return { kind: "buffer", bytes };
    const [buffer, offset] = isLasting ? [value.buffer, value.byteOffset] : [bytes.slice().buffer, 0];
    return { kind: "view", view: viewKindOf(value), buffer: refer(buffer, "buffer"), offset, size: bytes.length };
  }

  /** The value, but for its members, which may lead back to it. */
  private shellOf(node: Node, valueOf: (item: Item) => unknown): unknown {
    switch (node.kind) {
      case "object":
        return {};
      case "array":
        return [];
      case "function":
        return this.makeStandIn?.(node.text, node.isConstructor) ?? function () {};
      case "buffer":
        return new Uint8Array(node.bytes).buffer;
      case "view":
        return makeView(node.view, valueOf(node.buffer) as ArrayBuffer, node.offset, node.size);
      case "struct":
        return structFrom(this.types.unpack(node.type), node.bytes);
      case "type":
        return this.types.unpack(node.type);
      case "symbol":
        return Symbol(node.description);
      case "proxy":
        return new Proxy({}, {});
      default:
        return unsent(node.kind, node.path);
    }
  }
}
