import { inspect } from "node:util";
import { Reference, pointerIn } from "../../runtime/reference.js";

/** Every bound C++ class extends this one. You can destroy an object that you own with `c.dispose` or `using`. */
export abstract class CppObject extends Reference {
  /** @internal */
  override [inspect.custom](): string {
    const state = pointerIn(this);
    if (!state) return `${this.constructor.name}.prototype`;
    return `${this.constructor.name} <0x${state.address.toString(16)}>${state.owner?.isDisposed ? " (disposed)" : ""}`;
  }
}

/** Instances of JavaScript subclasses that C++ owns or shares, which must live until it is done with them. */
export const ownedByCpp = new Set<CppObject>();
