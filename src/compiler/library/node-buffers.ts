import type { Primitive } from "../lower/emitter.js";
import { native } from "../lower/native.js";

/** Gives a new Uint8Array the mark of Node's Buffer. */
export const asNodeBuffer: Primitive = {
  name: "asNodeBuffer",
  type: ([bytes]) => bytes,
  lower: ({ b }, [{ data, length, owner, id }], { type }) => native(type, { data, length, owner, id: b.or(id, 1) }),
};
