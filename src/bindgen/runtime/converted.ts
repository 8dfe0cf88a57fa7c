import { variantOf } from "../../c/scalars.js";
import { CType } from "../../c/type.js";
import { unchanged, type Crossing } from "../../runtime/codec.js";

/** `type`, with another form in JavaScript. */
export function converted(
  type: CType,
  toJs: (value: never) => unknown = unchanged,
  fromJs: (value: never) => unknown = unchanged,
): CType {
  const { crossing } = type;
  const { passing } = crossing;
  return variantOf(type, {
    crossing: {
      ...crossing,
      asArgument: undefined,
      read: (view, at) => toJs(crossing.read(view, at) as never),
      write: (view, at, value, where, keep) => crossing.write(view, at, fromJs(value as never), where, keep),
      passing: passing && {
        wire: passing.wire,
        toNative: (value, where) => passing.toNative(fromJs(value as never), where),
        fromNative: (value) => toJs(passing.fromNative(value) as never),
      },
    } satisfies Crossing,
    load: CType.prototype.load,
    // What is given is the user's own form, which only their conversion understands.
    takesUserData: false,
    takesLiterals: false,
  });
}

/** Whether {@link converted} made the type. No other has a `load` of its own. */
export const isConverted = (type: CType): boolean => Object.hasOwn(type, "load");
