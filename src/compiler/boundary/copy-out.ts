// Reads what compiled code leaves in memory: its result or its error, and what it has changed in JavaScript's objects.
import type { Captured } from "../front/emit.js";
import { isHidden } from "../hir/fields.js";
import { CompileError, type Site } from "../hir/source.js";
import {
  allElements,
  arrayLength,
  constantOf,
  isOnly,
  propertyIn,
  type Member,
  type Shape,
  type Type,
} from "../hir/types.js";
import { objectionToLeaving } from "../infer/outputs.js";
import {
  arrayWords,
  contextWords,
  elementTypeOf,
  immediateTag,
  offsetsOf,
  pointerTag,
  slotWords,
  storesIntegers,
  strideOf,
  wordSize,
  wordsOf,
  type Layout,
} from "../lower/layout.js";
import { absent, isWritable, type Given } from "./copy-in.js";
import type { Machine } from "./machine.js";
import type { Words } from "./memory.js";

/** The header of an object that has been read gets this mark, and its place among those that have. */
const readMark = 0xffff;

/** The reading of one call's outcome. */
export class Taken {
  readonly made: unknown[] = [];
  /** Objects are filled after they are made, so that a long list needs no deep recursion, and a cycle ends. */
  readonly unfilled: [fill: Filler, object: object, address: number][] = [];

  constructor(
    readonly given: Given,
    private readonly machine: Machine,
  ) {}

  wordsAt(address: number, size: number): Words {
    return this.given.arena.holds(address, size) ? this.given.arena : this.machine.wordsAround(address, size);
  }

  fillAll(): void {
    for (let next = this.unfilled.pop(); next; next = this.unfilled.pop()) next[0](this, next[1], next[2]);
  }
}

type Reader = (taken: Taken, words: Words, word: number) => unknown;
type Filler = (taken: Taken, object: object, address: number) => void;

function define(object: object, field: string, value: unknown): void {
  Object.defineProperty(object, field, { value, writable: true, enumerable: true, configurable: true });
}

type NumberLoop = (array: unknown[], length: number, words: Words, first: number) => void;

/** It is compiled for each use, so that V8 sees few kinds of array in it. */
function numberLoop(machine: Machine, slot: Type): NumberLoop | undefined {
  const item = storesIntegers(slot) ? "words.integerAt(first + i)" : "words.doubles[first + i]";
  return machine.specialize(
    {},
    `(array, length, words, first) => { for (let i = 0; i < length; i++) array[i] = ${item}; }`,
  );
}

export class Readers {
  private readonly fillers = new Map<Shape, Filler | undefined>();
  private readonly outputs = new Map<readonly Type[], (taken: Taken) => unknown[]>();

  constructor(
    private readonly machine: Machine,
    private readonly layout: Layout,
    private readonly site: Site,
  ) {}

  /** The values of a result or a failure. */
  readOutput(taken: Taken, types: readonly Type[]): unknown[] {
    if (!this.outputs.has(types)) {
      const offsets = offsetsOf(types, contextWords.output);
      const readers = types.map((type) => this.forOutput(type));
      this.outputs.set(types, (taken) => readers.map((read, index) => read(taken, taken.given.arena, offsets[index])));
    }
    const values = this.outputs.get(types)?.(taken) as unknown[];
    taken.fillAll();
    return values;
  }

  /** Gives JavaScript's own objects what the code has stored in their copies. */
  writeBack(taken: Taken): void {
    const { hosts, arena, lastWritable } = taken.given;
    if (lastWritable === 0) return;
    for (const { object, shape, word } of hosts) {
      if (!this.fillers.has(shape))
        this.fillers.set(shape, isWritable(shape) ? this.fillerFor(shape, true) : undefined);
      this.fillers.get(shape)?.(taken, object, arena.address + word * wordSize);
    }
    taken.fillAll();
  }

  private forOutput(type: Type): Reader {
    const known = constantOf(type);
    return known ? () => known.value : this.forSlot(type);
  }

  private forSlot(slot: Type): Reader {
    const readers = slot.map((member) => this.forMember(member, slot));
    if (readers.length <= 1 || wordsOf(slot) === 0) return readers[0] ?? (() => absent);
    const byCode = new Map(slot.map((member, index) => [this.layout.codeOf(member), readers[index]]));
    const readNumber = readers[slot.findIndex(({ kind }) => kind === "number")];
    return (taken, words, word) => {
      const upper = words.halves[2 * word + 1];
      let read: Reader | undefined = readNumber;
      if (upper >>> 16 === immediateTag) read = byCode.get(upper & 0xffff);
      else if (upper >>> 16 === pointerTag) {
        const address = words.addressAt(word);
        const object = taken.wordsAt(address, wordSize);
        read = byCode.get(object.halves[2 * object.wordOf(address)] & 0xffff);
      }
      return (read as Reader)(taken, words, word);
    };
  }

  private forMember(member: Member, slot: Type): Reader {
    switch (member.kind) {
      case "number":
        return storesIntegers(slot)
          ? (_, words, word) => words.integerAt(word)
          : (_, words, word) => words.doubles[word];
      case "heap":
        return this.forHeap(member.shape.merged);
      case "hole":
        return () => absent;
      case "undefined":
      case "missing":
        return () => undefined;
      case "null":
        return () => null;
      case "known":
        return () => member.value;
      case "boolean":
        return (_, words, word) => (words.halves[2 * word] & 1) === 1;
      case "bigint":
        return (_, words, word) =>
          BigInt.asIntN(
            128,
            [3, 2, 1].reduce((whole, part) => (whole << 48n) | BigInt(words.addressAt(word + part)), 0n),
          );
      case "string":
        return (taken, words, word) => {
          const [data, length] = [words.addressAt(word + slotWords.data), words.halves[2 * word]];
          if (length === 0) return "";
          const holder = taken.wordsAt(data, 2 * length);
          return holder.textAt(data - holder.address, length);
        };
      case "pointer":
      case "struct":
      case "structs":
        return ({ given }, words, word) => {
          const [low, high] = [0, 1].map((half) => BigInt(words.halves[2 * (word + slotWords.data) + half] >>> 0));
          return this.machine.references?.at(member, (high << 32n) | low, words.halves[2 * word], given.references);
        };
      default:
        return ({ given }, words, word) => given.views.read(member, words, word);
    }
  }

  private forHeap(shape: Shape): Reader {
    let make: ((taken: Taken, address: number) => unknown) | undefined;
    return (taken, words, word) => {
      const { arena, hosts } = taken.given;
      const address = words.addressAt(word);
      if (arena.holds(address, wordSize)) return hosts[arena.halves[2 * arena.wordOf(address) - 2]].object;
      const heap = this.machine.wordsAround(address, wordSize);
      const half = 2 * heap.wordOf(address);
      if (heap.halves[half] >>> 16 === readMark) return taken.made[heap.halves[half + 1]];
      const made = (make ??= this.makerFor(shape))(taken, address);
      heap.halves[half] |= readMark << 16;
      heap.halves[half + 1] = taken.made.push(made) - 1;
      return made;
    };
  }

  private makerFor(shape: Shape): (taken: Taken, address: number) => unknown {
    const { kind, prototype = null, make } = shape.family;
    const objection = objectionToLeaving(shape);
    if (objection) throw new CompileError(objection, [this.site]);
    const fill = this.fillerFor(shape, false);
    let create = ({ classes }: Given): object => Object.create(classes?.prototypeFor(prototype) ?? prototype) as object;
    if (kind === "array") create = () => [];
    else if (prototype === Object.prototype) create = () => ({});
    return (taken, address) => {
      const object = create(taken.given);
      taken.unfilled.push([fill, object, address]);
      if (!make) return object;
      taken.fillAll();
      return make(...(Object.values(object) as never[]));
    };
  }

  private fillerFor(shape: Shape, isHost: boolean): Filler {
    const fillFields = this.objectFiller(shape, isHost);
    const isChanged = (field: string): boolean => shape.slots.get(field)?.isWritten === true;
    if (shape.family.kind !== "array" || (isHost && ![allElements, arrayLength].some(isChanged))) return fillFields;
    const fillElements = this.arrayFiller(shape, isHost);
    if (this.layout.objectOf(shape).offsets.size === 0) return fillElements;
    return (taken, object, address) => {
      fillElements(taken, object, address);
      fillFields(taken, object, address);
    };
  }

  private objectFiller(shape: Shape, isHost: boolean): Filler {
    const { keys = [], prototype, key } = shape.family;
    const { offsets, words: size } = this.layout.objectOf(shape);
    const rank = (field: string): number => (keys.includes(field) ? keys.indexOf(field) : keys.length);
    const fields = shape.usedSlots
      .filter(([field, { isWritten }]) => offsets.has(field) && !isHidden(field) && (isWritten || !isHost))
      .sort(([a], [b]) => rank(a) - rank(b))
      .map(([field, { type }]) => ({
        field: propertyIn(shape, field) as string,
        offset: offsets.get(field) as number,
        read: this.forSlot(type),
        isInherited: !!prototype && field in prototype,
      }));
    const set = (object: object, field: string, value: unknown, isInherited: boolean): void => {
      if (key === "captures") {
        const place = (object as Map<string, Captured>).get(field);
        if (!Object.is(place?.get(), value)) place?.set?.(value);
      } else if (isInherited && !Object.hasOwn(object, field)) define(object, field, value);
      else (object as Record<string, unknown>)[field] = value;
    };
    return (taken, object, address) => {
      const words = taken.wordsAt(address, size * wordSize);
      for (const { field, offset, read, isInherited } of fields) {
        const value = read(taken, words, words.wordOf(address) + offset);
        if (value !== absent) set(object, field, value, isInherited);
      }
    };
  }

  private arrayFiller(shape: Shape, isHost: boolean): Filler {
    const [slot, stride] = [elementTypeOf(shape), strideOf(shape)];
    const read = this.forSlot(slot);
    const copyNumbers = isOnly(slot, "number") ? numberLoop(this.machine, slot) : undefined;
    return (taken, object, address) => {
      const [array, head] = [object as unknown[], taken.wordsAt(address, arrayWords.size * wordSize)];
      const length = head.integerAt(head.wordOf(address) + arrayWords.length);
      const data = head.pointerAt(head.wordOf(address) + arrayWords.data);
      // V8 keeps an array packed, which is its quickest kind, only if that grows one element at a time.
      if (length < array.length || (!isHost && length > mostGrownByOne)) array.length = length;
      if (length === 0) return;
      const words = taken.wordsAt(data, length * stride * wordSize);
      const first = words.wordOf(data);
      if (copyNumbers) return copyNumbers(array, length, words, first);
      for (let i = 0; i < length; i++) {
        const value = read(taken, words, first + i * stride);
        if (value === absent) Reflect.deleteProperty(array, i);
        else array[i] = value;
      }
      if (array.length !== length) array.length = length;
    };
  }
}

const mostGrownByOne = 1024;
