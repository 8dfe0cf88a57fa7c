// `try`. A failure ends a call, so no handler can run. Compiled code only keeps a note of the `try` that it is in, and a
// call that ends with that note set throws a CompileError in the place of an error that JavaScript would have handled.
import { calls } from "../../runtime/call-state.js";
import type { Instruction } from "../hir/graph.js";
import { CompileError, type Site } from "../hir/source.js";
import type { Captured, Emit, Frontend } from "./emit.js";

const reason =
  "an error was thrown inside this try, and compiled code cannot go on after one; catch errors around the call";

/** It is 0 outside every `try`, and otherwise the place of one among `sites`, from 1. */
export class OpenTry implements Captured {
  readonly name = "the open try";
  readonly sites: Site[] = [];

  get(): number {
    return 0;
  }

  errorAt(place: number): CompileError {
    return new CompileError({ code: "unsupported-syntax", reason }, [this.sites[place - 1]]);
  }

  set(place: unknown): void {
    // Throwing here would stop the call's other changes from being written back.
    calls.failure = { error: this.errorAt(place as number) };
  }
}

const notes = new WeakMap<Frontend, OpenTry>();

/** Notes that a `try` has begun, and gives the function that ends it. */
export function enterTry(cx: Emit): (cx: Emit) => void {
  const { front } = cx;
  if (front.settings.isKernel) {
    cx.refuse("kernel", "a kernel has no try");
    return () => {};
  }
  const note = notes.get(front) ?? new OpenTry();
  notes.set(front, note);
  const write = (cx: Emit, value: Instruction): void => void front.captures.write(cx, note, "", note, value);
  const outer = front.captures.read(cx, note, "", note);
  write(cx, cx.constant(note.sites.push(cx.site)));
  return (cx) => write(cx, outer);
}
