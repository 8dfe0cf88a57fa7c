// What a program takes from outside. A constant goes into the code. Anything that may change is a field of one object,
// which the boundary fills before each call. A field that holds a function takes no memory: it is only checked.
import { arrayKindOf } from "../../runtime/conversions.js";
import { Reference, type TypedArray } from "../../runtime/reference.js";
import { longestArray } from "../hir/elements.js";
import type { Instruction } from "../hir/graph.js";
import { identityOf, Shape, type World } from "../hir/types.js";
import { capturedReference } from "../library/c-data.js";
import { captures, loadField, storeField } from "../library/objects.js";
import { capturedArray } from "../library/views.js";
import type { Emit, Outside, Captured } from "./emit.js";
import type { Samples } from "./samples.js";

const isResizable = ({ buffer }: TypedArray): boolean =>
  Reflect.get(buffer, "resizable") === true || Reflect.get(buffer, "growable") === true;

export class Captures implements Outside {
  readonly shape: Shape;
  readonly places = new Map<string, Captured>();
  readonly absentKeys = new Set<string>();
  private readonly fields = new Map<string, string>();

  constructor(
    world: World,
    private readonly samples: Samples,
  ) {
    this.shape = new Shape(world, { key: "captures", kind: "object", label: "the captured variables" });
    this.shape.addSamples((_, field) => samples.typeOf([this.places.get(field)?.get()]), []);
  }

  /** The variables that each call has to ask the inspector for. */
  get slowNames(): string[] {
    const used = this.shape.usedSlots.map(([field]) => this.places.get(field));
    return [...new Set(used.flatMap((place) => (place?.isSlow ? [place.name] : [])))];
  }

  constant(cx: Emit, value: unknown, name: string): Instruction {
    if (typeof value === "symbol" && Symbol.keyFor(value) !== undefined)
      return cx.refuse("unsupported-value", `${name} is from Symbol.for, which is not compiled`);
    if (typeof value === "bigint" && BigInt.asIntN(128, value) !== value)
      return cx.refuse("unsupported-value", "this bigint is past 127 bits");
    if (value instanceof Reference) return cx.add(capturedReference, [], value);
    if (Object(value) !== value || typeof value === "function") return cx.constant(value);
    const array = arrayKindOf(value) && (value as TypedArray);
    if (array && !isResizable(array) && array.length <= longestArray) return cx.add(capturedArray, [], array);
    const isData = this.samples.typeOf([value])[0].kind !== "known";
    return isData ? this.read(cx, value as object, "", { name, get: () => value }) : cx.constant(value);
  }

  read(cx: Emit, holder: object, key: string, place: Captured): Instruction {
    return cx.add(loadField, [cx.add(captures, [], this.shape)], this.fieldFor(holder, key, place));
  }

  write(cx: Emit, holder: object, key: string, place: Captured, value: Instruction): Instruction {
    return cx.add(storeField, [cx.add(captures, [], this.shape), value], this.fieldFor(holder, key, place));
  }

  private fieldFor(holder: object, key: string, place: Captured): string {
    const identity = `${identityOf(holder)} ${key}`;
    if (!this.fields.has(identity)) {
      const field = this.places.has(place.name) ? `${place.name} ${this.places.size}` : place.name;
      this.fields.set(identity, field);
      this.places.set(field, place);
    }
    return this.fields.get(identity) as string;
  }
}

export function propertyPlace(holder: object, key: string): Captured {
  const properties = holder as Record<string, unknown>;
  return { name: key, holder, get: () => properties[key], set: (value) => void (properties[key] = value) };
}
