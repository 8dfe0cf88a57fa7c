// A failure leaves the values for its error in the context, sets the status, and returns to each caller in turn.
import type { Value } from "../../ir/value.js";
import { constantOf } from "../hir/types.js";
import { wordAt, type Emitter, type Failure } from "./emitter.js";
import { contextWords, offsetsOf } from "./layout.js";
import type { Native } from "./native.js";
import { storeSlot } from "./slots.js";

/** Stores values where JavaScript reads a call's outcome. It knows constants without being told. */
export function storeOutput(e: Emitter, values: readonly Native[]): void {
  const offsets = offsetsOf(
    values.map(({ type }) => type),
    contextWords.output,
  );
  values.forEach((value, index) => {
    if (!constantOf(value.type))
      storeSlot(e, wordAt(e.b, e.context.address, offsets[index]), value.type, value, "output");
  });
}

/** Fails. JavaScript throws what `make` gives for the values. */
export function raise(e: Emitter, make: Failure["make"], values: readonly Native[] = []): void {
  storeOutput(e, values);
  e.context.set("status", e.unit.failures.push({ make, types: values.map(({ type }) => type) }));
  e.leaveFailed();
}

/** Fails unless `condition` holds. */
export function check(e: Emitter, condition: Value, make: Failure["make"], values: () => Native[] = () => []): void {
  e.rarely(e.b.not(condition), () => raise(e, make, values()));
}
