// With clang at hand, no list says which classes derive from another. But a polymorphic object leads to the description of
// its class, and that to those of its bases, as the Itanium C++ ABI lays them out.
import { ownPrefix } from "../../headers/input.js";
import { libc, rawFunction, readString } from "../../runtime/koffi.js";
import { readWord } from "./blobs.js";
import { infoOf, type ClassInfo } from "./class-info.js";
import type { ShimCalls } from "./shim-calls.js";

const signed = (word: bigint): bigint => BigInt.asIntN(64, word);
/** Apple's arm64 uses the top bit of the pointer for a flag. */
const mangledName = (description: bigint): string => readString(BigInt.asUintN(63, readWord(description + 8n)));
const descriptionOf = (object: bigint): bigint => readWord(readWord(object) - 8n);

/** The `std::type_info` of a class, and where the part of an object that has that class starts. */
type Part = [description: bigint, address: bigint];

/**
 * A description has its own virtual table, and then the class's name. With a single base, that base's description follows. With
 * others, there is a word of flags and their count, and then two words for each: its description, and its offset above 8 bits of flags.
 */
function basesOf([description, address]: Part): Part[] {
  const kind = mangledName(descriptionOf(description));
  if (kind.includes("__si_class")) return [[readWord(description + 16n), address]];
  const count = kind.includes("__vmi_class") ? Number(readWord(description + 16n) >> 32n) : 0;
  return Array.from({ length: count }, (_, index) => {
    const at = description + 24n + 16n * BigInt(index);
    const flags = signed(readWord(at + 8n));
    // For a virtual base, the offset says where in the virtual table to find its offset.
    const offset = flags & 1n ? signed(readWord(readWord(address) + (flags >> 8n))) : flags >> 8n;
    return [readWord(at), address + offset];
  });
}

function demangled(calls: ShimCalls, description: bigint): string | undefined {
  const demangle = rawFunction(calls.symbol("__cxa_demangle"), "void *", ["str", "void *", "void *", "void *"]);
  const text = demangle(mangledName(description), null, null, null) as bigint | null;
  if (!text) return undefined;
  const name = readString(text);
  libc("free", "void", "void *")(text);
  return name;
}

/** The most derived class of an object that the header names, and the object's address as that. */
export function dynamicClassOf(info: ClassInfo, address: bigint): [ClassInfo, bigint] {
  const { calls } = info.registry;
  // Two words before the virtual table is the offset from this part to the start of the whole object.
  const parts: Part[] = [[descriptionOf(address), address + signed(readWord(readWord(address) - 16n))]];
  for (const part of parts) {
    const name = demangled(calls, part[0]);
    if (name === info.name) break;
    const isNameable = name !== undefined && !name.startsWith(ownPrefix) && !/[({']/.test(name);
    const found = isNameable ? infoOf(calls.clang?.answer(["complete class", name])) : undefined;
    if (found?.distanceTo(info) !== undefined && found.addressesAs(part[1], info).includes(address))
      return [found, part[1]];
    parts.push(...basesOf(part));
  }
  return [info, address];
}
