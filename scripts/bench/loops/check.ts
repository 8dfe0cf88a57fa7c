import { checkAgreement } from "../measure.js";
import { isArray, type Argument, type Loop } from "./loop.js";

/** All that a call gave and left, each part under a name for messages. */
export type Outcome = Map<string, ArrayLike<number>>;

export function outcomeOf(result: unknown, args: Argument[]): Outcome {
  const outcome: Outcome = new Map([["the result", result === undefined ? [] : [result as number]]]);
  args.forEach((arg, index) => isArray(arg) && outcome.set(`argument ${index + 1}`, arg.slice()));
  return outcome;
}

export function checkOurs(loop: Loop, actual: Outcome, expected: Outcome): void {
  for (const [part, wanted] of expected) {
    const got = actual.get(part)!;
    if (loop.isTranscendental) {
      checkAgreement(part, got, wanted, 1e-12);
      continue;
    }
    for (let i = 0; i < wanted.length; i++) {
      if (!Object.is(got[i], wanted[i])) throw new Error(`${part} has ${got[i]} at ${i}, not ${wanted[i]}`);
    }
  }
}

/** Compares each array as a whole, since a reordered sum can be far out in an element that is near zero. */
export function checkPeer(loop: Loop, peer: string, actual: Outcome, expected: Outcome): void {
  for (const [part, wanted] of expected) {
    const got = actual.get(part)!;
    let [error, size] = [0, 0];
    for (let i = 0; i < wanted.length; i++) {
      error += Math.abs(got[i] - wanted[i]);
      size += Math.abs(wanted[i]);
    }
    if (!(error <= (loop.peerTolerance ?? 1e-12) * size))
      throw new Error(`${loop.fn.name} by ${peer}: ${part} has a relative error of ${error / size}`);
  }
}
