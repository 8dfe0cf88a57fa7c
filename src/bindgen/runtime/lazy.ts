import { lazyGetters } from "../../runtime/lazy-getters.js";

/** Something that is made when it is first used, because a header may have thousands that never are. */
export class Lazy {
  constructor(readonly make: () => unknown) {}
}

export function defineLazily(target: object, name: string, make: () => unknown): void {
  const get = (): unknown => {
    const value = make();
    Object.defineProperty(target, name, { value, enumerable: true, configurable: true, writable: true });
    return value;
  };
  const set = function (this: object, value: unknown): void {
    Object.defineProperty(this, name, { value, enumerable: true, configurable: true, writable: true });
  };
  lazyGetters.add(get);
  Object.defineProperty(target, name, { get, set, enumerable: true, configurable: true });
}
