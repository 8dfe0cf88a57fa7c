// While a module is loaded to be packed, each version keeps the call that it was compiled for, to be compiled again for other machines.
import { isDeepStrictEqual, types } from "node:util";
import type { Example } from "../front/program.js";
import { isExotic } from "../front/samples.js";

const isData = (value: unknown): value is object =>
  typeof value === "object" &&
  value !== null &&
  !types.isProxy(value) &&
  (Array.isArray(value) || !isExotic(Object.getPrototypeOf(value) as object | null));

/** Only the kinds of typed arrays matter, so they are not copied. */
function copyData<Root>(root: Root): Root {
  const copies = new Map<object, object>();
  const copyOf = (value: unknown): unknown => {
    if (!isData(value)) return value;
    if (!copies.has(value))
      copies.set(value, Array.isArray(value) ? [] : (Object.create(Object.getPrototypeOf(value) as object) as object));
    return copies.get(value);
  };
  const made = copyOf(root);
  for (const [original, copy] of copies) {
    for (const key of Reflect.ownKeys(original)) {
      const property = Object.getOwnPropertyDescriptor(original, key) as PropertyDescriptor;
      Object.defineProperty(copy, key, "value" in property ? { ...property, value: copyOf(property.value) } : property);
    }
  }
  return made as Root;
}

/**
 * Gives a function that returns the example as it is now. That is the example itself if no call has changed it since,
 * because the function may have captured the same objects, and otherwise a copy.
 */
export function keepExample(example: Example): () => Example {
  const copy = copyData(example);
  return () => (isDeepStrictEqual(example, copy) ? example : copy);
}
