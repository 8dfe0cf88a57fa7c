import { toRequest } from "../../../src/compiler/options.js";

/** What `jit` asks the compiler for, at a first call with these arguments. */
export function requestFor(fn, args, { self, ...options } = {}) {
  const example = { self, args, integerArgs: args.map(() => true) };
  return { ...toRequest(fn, options)[0], example };
}
