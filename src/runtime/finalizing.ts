// When Node runs out of work, it frees typed arrays and callbacks before the C library runs the destructors that are left.
// Those may use either, so they are run sooner. `process.exit` frees nothing, and needs no help.
interface Finalizable {
  finalize(): void;
}

const pending = new Set<Finalizable>();

export function finalizeNow(item: Finalizable): void {
  if (!pending.delete(item)) return;
  if (pending.size === 0) process.off("beforeExit", listenLast).off("exit", finalizeAll);
  item.finalize();
}

function finalizeAll(): void {
  for (const item of [...pending].reverse()) finalizeNow(item);
}

/** The program's own listeners may still call native code. */
function listenLast(): void {
  process.off("exit", finalizeAll).on("exit", finalizeAll);
}

export function finalizeAtEnd(item: Finalizable): void {
  if (pending.size === 0) process.on("beforeExit", listenLast);
  pending.add(item);
}
