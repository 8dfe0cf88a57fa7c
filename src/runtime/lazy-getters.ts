/** Getters that make a value and then replace themselves with it. Whoever inspects properties should run them first. */
export const lazyGetters = new WeakSet<object>();
