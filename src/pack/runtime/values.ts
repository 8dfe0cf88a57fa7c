// Makes a package's values from their nodes, each when it is first needed.
import { internKeys } from "../../compiler/front/samples.js";
import { maker } from "../../compiler/hir/makers.js";
import { decodeBase64, type LoadedCode } from "./code.js";
import { compiledFunction, vectorizedFunction, type Package } from "./compiled.js";
import { engineFunction } from "./engine-functions.js";
import type { Contents, Item, Members, Node } from "./format.js";
import type { ValueOf } from "./plans.js";

/** Gives a variable of a function's closure its value: now if defining the function needs it, and otherwise afterwards. */
type Bind = (item: Item, isNeededNow: boolean, set: (value: unknown) => void) => void;

/** Defines one of the user's functions. A method comes as an object that has only that. */
type Source = (bind: Bind) => object;

function builtinAt(path: string): unknown {
  const [first, ...rest] = path.split(".");
  const start: unknown = first === "TypedArray" ? Object.getPrototypeOf(Int8Array) : Reflect.get(globalThis, first);
  // One that this engine lacks is still a thing of its own.
  return rest.reduce((holder, key) => (holder as Record<string, unknown> | undefined)?.[key], start) ?? { path };
}

function onlyMemberOf(holder: object): unknown {
  const { value, get, set } = Object.getOwnPropertyDescriptor(holder, Reflect.ownKeys(holder)[0]) as PropertyDescriptor;
  return value ?? get ?? set;
}

class Values implements Package {
  private readonly made = new Map<number, unknown>();
  /** Members are set after all that they lead to exists, so that cycles end, and long lists need no recursion. */
  private readonly pending: (() => void)[] = [];
  private readonly beingDefined = new Set<number>();

  constructor(
    readonly code: LoadedCode,
    private readonly contents: Contents,
    private readonly sources: readonly Source[],
  ) {}

  readonly valueOf: ValueOf = (item) => {
    const value = this.start(item);
    for (let next = this.pending.pop(); next; next = this.pending.pop()) next();
    return value as never;
  };

  readonly describe = <Description>(unit: number): Description =>
    JSON.parse(this.contents.descriptions[this.contents.builds[this.code.build][unit]]) as Description;

  /** The value, whose members may still be pending. */
  private start(item: Item): unknown {
    if (!Array.isArray(item)) return item;
    if (item[0] === "undefined") return undefined;
    if (item[0] !== "node") return { number: Number, bigint: BigInt, builtin: builtinAt }[item[0]](item[1]);
    const node = this.contents.nodes[item[1]];
    const value = this.shell(item[1]);
    return node.kind === "buffer" ? (value as Uint8Array).buffer : value;
  }

  private shell(id: number): unknown {
    if (this.made.has(id)) return this.made.get(id);
    const node = this.contents.nodes[id];
    this.beingDefined.add(id);
    const value = this.make(node);
    this.beingDefined.delete(id);
    this.made.set(id, value);
    if (["object", "array", "function", "prototype"].includes(node.kind))
      this.pending.push(() => this.fill(value as object, node));
    return value;
  }

  private make(node: Node): unknown {
    switch (node.kind) {
      case "object":
        return {};
      case "array":
        return [];
      case "function":
        return Object.defineProperty(this.define(node.source), "name", { value: node.name });
      case "prototype":
        return (this.start(node.owner) as { prototype: object }).prototype;
      case "symbol":
        return node.isRegistered ? Symbol.for(node.description as string) : Symbol(node.description);
      case "keys":
        return internKeys(node.keys);
      case "maker":
        return (maker as (name: string, ...args: unknown[]) => unknown)(
          node.name,
          ...node.args.map((arg) => this.start(arg)),
        );
      case "buffer":
        return this.bytesOf(node.base64, node.isResident);
      case "view":
        return this.viewOf(node);
      case "compiled":
        return compiledFunction(node.fn, node.hasAsync, this);
      case "vectorized":
        return vectorizedFunction(node.signature, node.loops, this);
      case "engine":
        return engineFunction(this, node.unit, node.name, node.units);
    }
  }

  private define(source: number | undefined): object {
    if (source === undefined) return () => {};
    const made = this.sources[source]((item, isNeededNow, set) => {
      const isCircular = Array.isArray(item) && this.beingDefined.has(item[1] as number);
      if (isNeededNow && !isCircular) set(this.start(item));
      else this.pending.push(() => set(this.start(item)));
    });
    return typeof made === "function" ? made : (onlyMemberOf(made) as object);
  }

  private bytesOf(base64: string, isResident: boolean): Uint8Array {
    const bytes = decodeBase64(base64);
    if (!isResident || !this.code.machine.lender) return bytes;
    const resident = this.code.allocate(bytes.length);
    resident.set(bytes);
    return resident;
  }

  private viewOf({ view, buffer: id, offset, length }: Node & { kind: "view" }): ArrayBufferView {
    const { buffer, byteOffset } = this.shell(id) as Uint8Array<ArrayBuffer>;
    if (view === "Buffer" && typeof Buffer === "function") return Buffer.from(buffer, byteOffset + offset, length);
    const kind = (view === "Buffer" ? Uint8Array : builtinAt(view)) as Uint8ArrayConstructor;
    return new kind(buffer, byteOffset + offset, length);
  }

  private fill(object: object, node: Node): void {
    if (node.kind === "array") {
      for (const item of node.items) (object as unknown[]).push(this.start(item));
      for (const index of node.holes) Reflect.deleteProperty(object, index);
    }
    // Its node gives the prototype what was added to it after the definition.
    if (node.kind === "function" && node.instances) this.start(node.instances);
    const { prototype, properties = [], isFrozen } = node as Members;
    if (prototype !== undefined) Object.setPrototypeOf(object, this.start(prototype) as object | null);
    for (const [key, value, { hidden = false, get, set } = {}] of properties) {
      const content =
        get === undefined
          ? { value: this.start(value), writable: true }
          : { get: this.start(get), set: this.start(set as Item) };
      const descriptor = { ...content, enumerable: !hidden, configurable: true } as PropertyDescriptor;
      Object.defineProperty(object, this.start(key) as PropertyKey, descriptor);
    }
    if (isFrozen) Object.freeze(object);
  }
}

/** Gives the function that makes a package's values. */
export const unpack = (code: LoadedCode, contents: Contents, sources: readonly Source[]): ValueOf =>
  new Values(code, contents, sources).valueOf;
