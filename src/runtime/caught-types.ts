// The unwinder finds what a landingpad catches in a table that only the loader fills, so no slot can serve there. The
// library defines such a symbol itself, as a marker that is changed to the real address just before it is loaded.
import { host } from "../../toolchain/platforms.js";
import { fail } from "../ir/errors.js";
import type { GlobalValue } from "../ir/globals.js";
import { CallInstruction } from "../ir/instructions/call.js";
import { Instruction } from "../ir/instructions/instruction.js";
import { i8 } from "../ir/standard-types.js";
import type { User } from "../ir/value.js";
import { replaceMarker } from "./markers.js";

const firstMarker = 0x6b1c_58e7_d30a_0000n;

const isCatching = (user: User): boolean =>
  user instanceof CallInstruction
    ? user.callee.name.startsWith("llvm.eh.typeid.for")
    : user instanceof Instruction && user.opcode === "landingpad";

export class CaughtTypes {
  /** The symbols that the library must define. */
  readonly markers = new Map<string, bigint>();
  private readonly addresses = new Map<bigint, bigint>();

  /** Has the clauses that name `declared` name a marker for `address` instead. */
  bind(declared: GlobalValue, address: () => bigint): void {
    const users = declared.users.filter(isCatching);
    if (users.length === 0) return;
    if (!host.keepsAbsoluteSymbols)
      fail(
        "invalid-argument",
        `on ${host.title}, a landingpad can catch only a type of its own module, and "${declared.name}" is not. Link the two modules`,
      );
    const module = declared.placed();
    const standIn = module.addGlobal(module.symbols.freeName("tsllvm.caught"), i8);
    for (const user of users)
      user.operands.forEach((operand, index) => operand === declared && user.putOperand(index, standIn));
    const marker = firstMarker + BigInt(this.markers.size);
    this.markers.set(standIn.name, marker);
    this.addresses.set(marker, address());
  }

  fillIn(library: Uint8Array): Uint8Array {
    if (this.addresses.size === 0) return library;
    const bytes = Buffer.from(library);
    for (const [marker, address] of this.addresses) replaceMarker(bytes, marker, address);
    return bytes;
  }
}
