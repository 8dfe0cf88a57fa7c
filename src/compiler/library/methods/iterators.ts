// The iterators of arrays and strings, and the use of any other.
import type { Intrinsics, List, Value } from "./intrinsics.js";

declare const $: Intrinsics;

interface ListIterator {
  readonly list: List;
  position: number;
}

export interface Step {
  readonly done?: boolean;
  readonly value?: unknown;
}

interface Stepper {
  next(): Step;
  readonly return?: unknown;
}

export const iteratorMethods = {
  keys(this: List): unknown {
    return $.iterator(this, $.nextKey);
  },

  values(this: List): unknown {
    return $.iterator(this, $.nextValue);
  },

  entries(this: List): unknown {
    return $.iterator(this, $.nextEntry);
  },
};

// The last step has its fields in another order, so that its type is its own and the others' values are never undefined.
export const iteratorHelpers = {
  nextKey(this: ListIterator): Step {
    if (this.position >= 0 && this.position < this.list.length) return { value: this.position++, done: false };
    this.position = -1;
    return { done: true, value: undefined };
  },

  nextValue(this: ListIterator): Step {
    const { list, position } = this;
    if (position < 0 || position >= list.length) {
      this.position = -1;
      return { done: true, value: undefined };
    }
    const value = typeof list === "string" ? $.codePointFrom(list, position) : $.value(list, position);
    this.position += typeof list === "string" ? (value as List).length : 1;
    return { value, done: false };
  },

  nextEntry(this: ListIterator): Step {
    const { list, position } = this;
    const isDone = position < 0 || position >= list.length;
    this.position = isDone ? -1 : position + 1;
    return isDone ? { done: true, value: undefined } : { value: [position, $.value(list, position)], done: false };
  },

  itself(this: unknown): unknown {
    return this;
  },

  /** The iterator of anything that has one. */
  open(source: Iterable<unknown>): unknown {
    const iterator = source[Symbol.iterator]() as Stepper;
    if (iterator.return !== undefined) $.refuseClosing();
    return iterator;
  },

  /** It is a hole for the last. */
  valueOfStep(step: Step): unknown {
    return step.done ? $.hole() : step.value;
  },

  drain(source: Iterable<Value>): Value[] {
    const items: Value[] = [];
    for (const item of source) items.push(item);
    return items;
  },
};
