// Loads and stores of slots, as layout.ts describes them.
import type { IRBuilder } from "../../ir/builder/builder.js";
import { f64, i1, i128, i16, i32, i64, ptr } from "../../ir/standard-types.js";
import type { Type as IrType } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import { anyRange } from "../hir/range.js";
import { has, isOnly, numberType, rangeOf, type Member, type Type } from "../hir/types.js";
import { wordAt, type Emitter } from "./emitter.js";
import { immediateTag, isView, pointerTag, slotWords, storesIntegers, wordSize, wordsOf } from "./layout.js";
import { native, partsOf, tagOf, toDouble, type Native, type Part } from "./native.js";

const addressMask = 2n ** 48n - 1n;
const bigintWords = [slotWords.data, slotWords.owner, slotWords.id];

export const boxed = (b: IRBuilder, object: Value): Value => b.or(b.ptrtoint(object, i64), BigInt(pointerTag) << 48n);
export const unboxed = (b: IRBuilder, word: Value): Value => b.inttoptr(b.and(word, addressMask), ptr);
export const hasTag = (b: IRBuilder, word: Value, tag: number): Value => b.icmp("eq", b.lshr(word, 48), tag);

const isNumber = ({ kind }: Member): boolean => kind === "number";
const isHeap = ({ kind }: Member): boolean => kind === "heap";
const isImmediate = (member: Member): boolean => !isNumber(member) && !isHeap(member);

/** The same type, with its number as a slot holds it. */
function asStored(type: Type): Type {
  if (storesIntegers(type)) return type;
  return type.map((member) => (isNumber(member) ? numberType(anyRange)[0] : member));
}

function loadTag(e: Emitter, type: Type, word: Value, object: Value | undefined): Value {
  const { b, layout } = e;
  const codeOf = (members: Type, read: () => Value): Value =>
    members.length === 1 ? i32.const(layout.codeOf(members[0])) : read();
  const choices: [test: () => Value, code: Value][] = [];
  if (type.some(isImmediate)) {
    const read = (): Value => b.and(b.trunc(b.lshr(word, 32), i32), 0xffff);
    choices.push([() => hasTag(b, word, immediateTag), codeOf(type.filter(isImmediate), read)]);
  }
  if (object) {
    const readable = (): Value => b.select(b.icmp("eq", object, null), e.context.address, object);
    const read = (): Value => b.zext(e.unit.touching("header", b.load(i16, readable())), i32);
    choices.push([() => hasTag(b, word, pointerTag), codeOf(type.filter(isHeap), read)]);
  }
  const last = has(type, "number") ? i32.const(layout.codeOf({ key: "number" })) : (choices.pop()?.[1] as Value);
  return choices.reduce((otherwise: Value, [test, code]) => b.select(test(), code, otherwise), last);
}

export function loadSlot(e: Emitter, address: Value, type: Type, memory: string): Native {
  const { b } = e;
  const load = (word: number, as: IrType = i64): Value =>
    e.unit.touching(memory, b.load(as, wordAt(b, address, word), { align: wordSize }));
  if (wordsOf(type) === 0) return native(type);
  const stored = asStored(type);
  if (isOnly(type, "number")) return native(stored, storesIntegers(type) ? { int: load(0) } : { double: load(0, f64) });
  const word = load(0);
  const pointerIn = (bits: Value, isSure: boolean): Value =>
    isSure ? unboxed(b, bits) : b.select(hasTag(b, bits, pointerTag), unboxed(b, bits), null);
  const object = type.some(isHeap) ? pointerIn(word, type.every(isHeap)) : undefined;
  const bigintPart = (index: number): Value => b.shl(b.zext(load(bigintWords[index]), i128), 48 * index);
  const readers: Record<Exclude<Part, "nan">, () => Value> = {
    tag: () => loadTag(e, type, word, object),
    int: () => word,
    double: () => b.bitcast(word, f64),
    flag: () => b.trunc(word, i1),
    big: () => b.or(b.or(bigintPart(0), bigintPart(1)), bigintPart(2)),
    object: () => object as Value,
    data: () => b.inttoptr(load(slotWords.data), ptr),
    length: () => b.and(word, 0x7fff_ffff),
    owner: () => pointerIn(load(slotWords.owner), false),
    id: () => load(slotWords.id),
  };
  return native(stored, Object.fromEntries(partsOf(stored).map((part) => [part, readers[part as "tag"]()])));
}

function firstWord(e: Emitter, value: Native, type: Type): Value {
  const { b } = e;
  const choices: [test: (member: Member) => boolean, word: Value][] = [];
  if (has(value.type, "number") && storesIntegers(type)) choices.push([isNumber, value.int]);
  else if (has(value.type, "number")) {
    const double = toDouble(b, value);
    // A NaN from a typed array may have any bits, and those of a tag too.
    const isAmbiguous = type.length > 1 && rangeOf(value.type).nan;
    choices.push([
      isNumber,
      b.bitcast(isAmbiguous ? b.select(b.fcmp("uno", double, double), NaN, double) : double, i64),
    ]);
  }
  if (value.type.some(isHeap)) choices.push([isHeap, boxed(b, value.object)]);
  if (value.type.some(isImmediate)) {
    let word: Value = b.shl(b.or(b.zext(tagOf(e.layout, value), i64), immediateTag << 16), 32);
    const isBoolean = e.isMember(value, ({ kind }) => kind === "boolean");
    if (value.length) word = b.or(word, b.select(isBoolean, 0, value.length));
    if (value.flag) word = b.or(word, b.zext(b.and(isBoolean, value.flag), i64));
    choices.push([isImmediate, word]);
  }
  const [, last] = choices.pop() as (typeof choices)[0];
  return choices.reduce((otherwise, [test, word]) => b.select(e.isMember(value, test), word, otherwise), last);
}

function furtherWords(e: Emitter, value: Native): Value[] {
  const { b } = e;
  const zero = i64.const(0);
  const ownerWord = (): Value => b.select(b.icmp("eq", value.owner, null), zero, boxed(b, value.owner));
  const hasView = value.type.some(isView);
  const words = [
    value.data ? b.ptrtoint(value.data, i64) : zero,
    hasView ? ownerWord() : zero,
    hasView ? value.id : zero,
  ];
  if (!value.big) return words;
  const isBigint = e.isMember(value, ({ kind }) => kind === "bigint");
  return words.map((word, index) =>
    b.select(isBigint, b.and(b.trunc(b.lshr(value.big, 48 * index), i64), addressMask), word),
  );
}

export function storeSlot(e: Emitter, address: Value, type: Type, given: Native, memory: string): void {
  const { b } = e;
  const store = (word: number, value: Value): unknown =>
    e.unit.touching(memory, b.store(value, wordAt(b, address, word), { align: wordSize }));
  // Only the members that both have can come here, and the slot says how a number is held.
  const common = type.filter(({ key }) => given.type.some((member) => member.key === key));
  if (wordsOf(type) === 0 || common.length === 0) return;
  if (isOnly(type, "number"))
    return void store(0, storesIntegers(type) ? e.convert(given, type).int : toDouble(b, given));
  const value = e.convert(
    given,
    storesIntegers(type) ? common : given.type.filter(({ key }) => common.some((each) => each.key === key)),
  );
  store(0, firstWord(e, value, type));
  if (wordsOf(type) > 1) furtherWords(e, value).forEach((word, index) => store(index + 1, word));
}
