// Draws values like those of an example: the same kinds, classes and fields, with other numbers, strings and lengths.
import fc from "fast-check";
import { types } from "node:util";
import { isInt32 } from "../compiler/front/samples.js";
import { elementOfKind, elements } from "../compiler/hir/elements.js";
import { arrayKindOf } from "../runtime/conversions.js";
import { bytesOf, isContainer, isTypedArray, makeView, viewKindOf } from "./data.js";
import { arrayDomain, domainOfDeclared, domainOfStruct, stringDomain, unknownDomain, type Domain } from "./domains.js";
import type { Constants } from "./numbers.js";
import { structIn } from "./structs.js";

type Draw = fc.Arbitrary<unknown>;
type Fields = Record<string, unknown>;

/** Values with one key are drawn as one kind. What is not data is a kind of its own. */
function kindKeyOf(value: unknown): unknown {
  if (["number", "bigint", "boolean", "string"].includes(typeof value)) return typeof value;
  if (ArrayBuffer.isView(value)) return viewKindOf(value);
  if (types.isArrayBuffer(value)) return "ArrayBuffer";
  if (isContainer(value)) return Array.isArray(value) ? "array" : (Object.getPrototypeOf(value) ?? "no prototype");
  return structIn(value)?.type.identity ?? value;
}

/** The one length of several lists, such as rows or points, which is taken to be part of their kind. */
function sharedLength(lists: readonly ArrayLike<unknown>[]): number | undefined {
  return lists.length > 1 && lists.every(({ length }) => length === lists[0].length) ? lists[0].length : undefined;
}

class Likeness {
  /** The containers around the place that is being read. One that is met inside itself is used as it is. */
  private readonly enclosing = new Set<unknown>();

  constructor(private readonly constants: Constants) {}

  /** `samples` are all that the example has in one place, such as the `x` of each element of an array. */
  of(samples: readonly unknown[]): Draw {
    const kinds = new Map<unknown, unknown[]>();
    for (const sample of new Set(samples)) {
      const key = kindKeyOf(sample);
      if (!kinds.has(key)) kinds.set(key, []);
      kinds.get(key)?.push(sample);
    }
    return fc.oneof(...[...kinds.values()].map((each) => this.ofOneKind(each)));
  }

  private from(domain: Domain): Draw {
    return domain.draw?.(this.constants) as Draw;
  }

  private ofOneKind(samples: readonly unknown[]): Draw {
    const [first] = samples;
    if (typeof first === "number")
      return this.from(domainOfDeclared((samples as number[]).every(isInt32) ? "i32" : "f64"));
    if (typeof first === "bigint") return this.from(domainOfDeclared("i64"));
    if (typeof first === "boolean") return fc.boolean();
    if (typeof first === "string") return this.from(stringDomain);
    if (ArrayBuffer.isView(first) || types.isArrayBuffer(first)) return this.ofMemory(samples as object[]);
    const struct = structIn(first);
    if (struct) return this.from(domainOfStruct(struct.type));
    if (!isContainer(first) || samples.some((each) => this.enclosing.has(each))) return fc.constantFrom(...samples);
    for (const each of samples) this.enclosing.add(each);
    const draw = Array.isArray(first) ? this.ofArrays(samples as unknown[][]) : this.ofObjects(samples as Fields[]);
    for (const each of samples) this.enclosing.delete(each);
    return draw;
  }

  private ofMemory(samples: readonly object[]): Draw {
    const [first] = samples;
    if (!isTypedArray(first)) {
      const { length } = bytesOf(first);
      const buffers = fc.uint8Array({ minLength: length, maxLength: length }).map(({ buffer }) => buffer);
      return ArrayBuffer.isView(first) ? buffers.map((buffer) => new DataView(buffer)) : buffers;
    }
    const element = elementOfKind(arrayKindOf(first)) ?? elements.u8;
    const length = sharedLength(samples as ArrayLike<unknown>[]);
    const arrays =
      length === undefined
        ? this.from(arrayDomain(element))
        : this.listOf(this.from(domainOfDeclared(element.name)), length).map((items) =>
            element.kind.of(...(items as never[])),
          );
    return arrays.map((array) => makeView(viewKindOf(first), (array as Uint8Array<ArrayBuffer>).buffer));
  }

  private listOf(item: Draw, length: number | undefined): fc.Arbitrary<unknown[]> {
    if (length !== undefined) return fc.array(item, { minLength: length, maxLength: length });
    const upTo = (maxLength: number): fc.Arbitrary<unknown[]> => fc.array(item, { maxLength, size: "max" });
    // Long lists inside long lists would take long to draw and to copy.
    return this.enclosing.size > 1 ? upTo(9) : fc.oneof({ weight: 3, arbitrary: upTo(9) }, upTo(70));
  }

  private ofArrays(arrays: readonly unknown[][]): Draw {
    const items = arrays.flat();
    return items.length === 0 ? fc.constant([]) : this.listOf(this.of(items), sharedLength(arrays));
  }

  /** A field that only some samples have is sometimes left out. */
  private ofObjects(objects: readonly Fields[]): Draw {
    const keys = [...new Set(objects.flatMap((object) => Object.keys(object)))];
    const valuesOf = (key: string): unknown[] =>
      objects.filter((each) => Object.hasOwn(each, key)).map((each) => each[key]);
    const fields = Object.fromEntries(keys.map((key) => [key, this.of(valuesOf(key))]));
    const requiredKeys = keys.filter((key) => valuesOf(key).length === objects.length);
    const prototype = Object.getPrototypeOf(objects[0]) as object | null;
    return fc.record(fields, { requiredKeys }).map((drawn): unknown => Object.setPrototypeOf({ ...drawn }, prototype));
  }
}

export function domainOfExample(example: unknown): Domain {
  return { ...unknownDomain, draw: (constants) => new Likeness(constants).of([example]) };
}
