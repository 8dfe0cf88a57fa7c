import type { Block } from "../block.js";
import { IRError, type IRErrorCode } from "../errors.js";
import type { Function } from "../function.js";
import type { GlobalValue } from "../globals.js";
import type { Instruction } from "../instructions/instruction.js";

/** One thing that is wrong with a module. */
export interface Problem {
  /** The kind of problem. */
  readonly code: IRErrorCode;
  /** The place and the cause. */
  readonly message: string;
  /** The function, variable or alias that it is in. */
  readonly global: GlobalValue;
  /** The function that it is in. */
  readonly function?: Function | undefined;
  /** The block that it is in. */
  readonly block?: Block | undefined;
  /** The instruction that it is about. */
  readonly instruction?: Instruction | undefined;
}

/** Notes a problem at the place that is being checked. */
export type Report = (code: IRErrorCode, message: string) => void;

/** Reports the error of a check that the builder shares, and that therefore throws. */
export function reportThrown(report: Report, check: () => void): void {
  try {
    check();
  } catch (error) {
    if (!(error instanceof IRError)) throw error;
    report(error.code, error.message);
  }
}
