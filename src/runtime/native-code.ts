import type { SymbolForm } from "../codegen/symbol-form.js";
import type { Signature } from "./native-function.js";
import { codePointers, type Owner } from "./reference.js";

/** The machine code behind a JavaScript function, for native code to call with no trip through JavaScript. */
export interface NativeCode {
  readonly address: bigint;
  readonly signature: Signature;
  readonly owner: Owner;
  /** It takes and gives only scalars, by the C calling convention. */
  readonly isPlain: boolean;
  /** Its engine has JavaScript functions among its symbols. */
  readonly callsJavaScript?: boolean;
  /** Its type and calling convention, if it was compiled from IR in this process. */
  readonly form?: SymbolForm | undefined;
  /** The key of the C signature that it was declared or defined with. */
  readonly cSignature?: string;
  /** The address of the proxy of a routine that is called through a frame. A macro or inline routine has only this, and `address` is 0. */
  readonly proxy?: bigint;
  /** The C types of a routine's result and parameters. */
  readonly cTypes?: unknown;
}

const codes = new WeakMap<object, NativeCode>();

export const nativeCodeOf = (fn: object): NativeCode | undefined => codes.get(fn);

export function setNativeCode(fn: object, code: NativeCode): void {
  codes.set(fn, code);
  if (code.address !== 0n) codePointers.set(fn, code);
}
