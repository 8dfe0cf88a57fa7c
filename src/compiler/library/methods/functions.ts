import type { Callback } from "./intrinsics.js";

export const functionMethods = {
  bind(this: Callback, self: unknown, ...first: unknown[]): Callback {
    // It has no name, so no bundler wraps it.
    return (...rest) => this.call(self, ...first, ...rest);
  },
};
