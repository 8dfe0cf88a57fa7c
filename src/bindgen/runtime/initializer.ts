// A list in braces has no type of its own. It gets one where it is used, and fills that by C's rules: in order, into a
// union's first member, and going on from a designator; where inner braces are left out, a member takes what it needs.
import { inspect } from "node:util";
import { CArrayType } from "../../c/arrays.js";
import { codecOf, overlaps, type Field } from "../../c/fields.js";
import { RecordType, type RecordShape } from "../../c/records.js";
import { isInteger, isSigned, scalars } from "../../c/scalars.js";
import { initialize, type CType } from "../../c/type.js";
import { bytesIn } from "../../runtime/codec.js";
import { addressOf } from "../../runtime/reference.js";

/** An integer or an address is a bigint, and a float is a number. */
type Value = bigint | number | string | Item[];
export type Item = Value | { at: (string | bigint)[]; value: Value };

/** A part of what is being filled. A member with no name has no type, and neither has a field that was not bound. */
interface Part extends Partial<Field> {
  offset: number;
  /** How many parts it has, if it has any. */
  count?: number;
  isUnion?: boolean;
  part?(index: number): Part;
}

function partOfShape(shape: RecordShape, fields: readonly Field[], offset: number): Part {
  const part = (index: number): Part => {
    const member = shape.members[index];
    if (typeof member !== "string") return partOfShape(member, fields, offset);
    const field = fields.find(({ name }) => name === member);
    return field ? { ...field, ...partOfType(field.type, offset + field.offset) } : { name: member, offset };
  };
  return { offset, count: shape.members.length, isUnion: shape.union, part };
}

function partOfType(type: CType, offset: number): Part {
  if (type instanceof CArrayType) {
    const { element, length } = type;
    return { type, offset, count: length, part: (index) => partOfType(element, offset + index * element.size) };
  }
  if (!(type instanceof RecordType)) return { type, offset };
  const { shape, fields } = type;
  if (!shape && overlaps(fields)) throw new Misfit(`the order of the members of ${type} is known only from its header`);
  return { type, ...partOfShape(shape ?? { members: fields.map(({ name }) => name) }, fields, offset) };
}

class Misfit extends Error {}

/** The indices that lead to a designated part, through any members with no names. */
function wayTo(outer: Part, designator: string | bigint): number[] | undefined {
  const count = outer.count ?? 0;
  if (outer.type instanceof CArrayType)
    return typeof designator === "bigint" && designator >= 0 && designator < count ? [Number(designator)] : undefined;
  for (let index = 0; index < count; index++) {
    const inner = outer.part?.(index) as Part;
    if (inner.name === designator) return [index];
    const rest = inner.name === undefined ? wayTo(inner, designator) : undefined;
    if (rest) return [index, ...rest];
  }
  return undefined;
}

const isByteArray = (type: CType | undefined): boolean =>
  type instanceof CArrayType && type.element.size === 1 && isInteger(type.element);

/** As in C, the strings that initialisers point to last as long as the program. */
const literals = new Map<string, Buffer>();

function addressOfLiteral(text: string): bigint {
  if (!literals.has(text)) literals.set(text, Buffer.from(`${text}\0`));
  return addressOf(literals.get(text) as Buffer);
}

/** Converts as C does. It writes through the plain scalar, since the type itself may have a conversion from `typeMap`. */
function writeScalar(view: DataView, { type, offset, bits, name }: Part, value: bigint | number | string): void {
  if (!type) {
    if (value === 0n) return;
    throw new Misfit(`the field "${name}" is not bound`);
  }
  if (type.identity === "pointer" && typeof value !== "number") {
    const address = typeof value === "string" ? addressOfLiteral(value) : value;
    return view.setBigUint64(offset, BigInt.asUintN(64, address), true);
  }
  const scalar = Object.values(scalars).find(({ identity }) => identity === type.identity);
  if (!scalar && value === 0n) return;
  if (!scalar || typeof value === "string") throw new Misfit(`${inspect(value)} is no value for ${type}`);
  let converted: bigint | number | boolean = scalar === scalars.bool ? Number(value) !== 0 : Number(value);
  if (isInteger(scalar) && scalar !== scalars.bool) {
    const whole = typeof value === "number" ? BigInt(Math.trunc(value)) : value;
    const wrapped = BigInt[isSigned(scalar) ? "asIntN" : "asUintN"](bits?.width ?? 8 * scalar.size, whole);
    converted = scalar.size > 4 ? wrapped : Number(wrapped);
  }
  codecOf({ type: scalar, bits }).write(view, offset, converted, "an initialiser's value", () => {});
}

function writeValue(view: DataView, part: Part, value: Value): void {
  if (Array.isArray(value)) return fill(view, part, value);
  if (typeof value !== "string" || !isByteArray(part.type)) return writeScalar(view, part, value);
  const [bytes, room] = [Buffer.from(value), part.count as number];
  if (bytes.length > room) throw new Misfit(`${inspect(value)} is too long for ${part.type}`);
  bytesIn(view, part.offset, room).fill(0).set(bytes);
}

function fill(view: DataView, whole: Part, items: readonly Item[]): void {
  if (whole.type && !whole.bits) bytesIn(view, whole.offset, whole.type.size).fill(0);
  // A scalar, or a string for an array of bytes, may stand in braces.
  const isSingle = !whole.part || (isByteArray(whole.type) && typeof items[0] === "string");
  const root = isSingle ? { offset: whole.offset, count: 1, part: () => whole } : whole;
  /** The parts that are being filled, the outermost first, each with the index that it has reached. */
  let open: { outer: Part; index: number }[] = [{ outer: root, index: 0 }];
  const current = (): Part => {
    const { outer, index } = open[open.length - 1];
    if (index >= (outer.count as number)) throw new Misfit("it has too many values");
    return outer.part?.(index) as Part;
  };
  for (const item of items) {
    const { at, value } = typeof item === "object" && !Array.isArray(item) ? item : { at: [], value: item };
    if (at.length > 0) open = [];
    for (const designator of at) {
      const way = wayTo(open.length > 0 ? current() : root, designator);
      if (!way) throw new Misfit(`there is no member or element ${designator}`);
      for (const index of way) open.push({ outer: open.length > 0 ? current() : root, index });
    }
    const takesWhole = (part: Part): boolean =>
      !part.part || Array.isArray(value) || (typeof value === "string" && isByteArray(part.type));
    while (!takesWhole(current())) open.push({ outer: current(), index: 0 });
    writeValue(view, current(), value);
    for (;;) {
      const top = open[open.length - 1];
      top.index = top.outer.isUnion ? Infinity : top.index + 1;
      if (top.index < (top.outer.count as number) || open.length === 1) break;
      open.pop();
    }
  }
}

/** The value of a macro such as `PTHREAD_MUTEX_INITIALIZER`. */
export class Initializer {
  readonly #name: string;
  readonly #items: () => Item[];

  constructor(name: string, items: () => Item[]) {
    this.#name = name;
    this.#items = items;
  }

  [initialize](type: CType, view: DataView, at: number, where: string): void {
    try {
      fill(view, partOfType(type, at), this.#items());
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      throw new TypeError(`${where} cannot be ${this.#name}, which does not fit ${type}: ${error.message}`, {
        cause: error,
      });
    }
  }

  [inspect.custom](): string {
    return `Initializer <${this.#name}>`;
  }
}
