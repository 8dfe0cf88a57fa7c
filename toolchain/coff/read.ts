// Reads the symbols of COFF objects and the exports of DLLs, as Microsoft's PE format describes them.
import { stringAt } from "../elf/read.js";

const sizeOf = { header: 20, section: 40, symbol: 18 };
const storage = { external: 2, weak: 105 };
const executable = 0x2000_0000;

export interface ObjectSymbols {
  defined: string[];
  needed: string[];
  /** It can do without these. */
  weak: string[];
  /** The names of its sections, cut to eight characters. */
  sections: string[];
}

const shortName = (bytes: Buffer, at: number): string => bytes.toString("latin1", at, at + 8).replace(/\0.*/s, "");

export function readObject(bytes: Buffer): ObjectSymbols {
  const [table, count] = [bytes.readUInt32LE(8), bytes.readUInt32LE(12)];
  const strings = bytes.subarray(table + count * sizeOf.symbol);
  const sections = Array.from({ length: bytes.readUInt16LE(2) }, (_, index) =>
    shortName(bytes, sizeOf.header + index * sizeOf.section),
  );
  const symbols: ObjectSymbols = { defined: [], needed: [], weak: [], sections };
  for (let at = table; at < table + count * sizeOf.symbol; at += (1 + bytes[at + 17]) * sizeOf.symbol) {
    const name = bytes.readUInt32LE(at) === 0 ? stringAt(strings, bytes.readUInt32LE(at + 4)) : shortName(bytes, at);
    // A common symbol has no section, and its size for a value.
    const isDefined = bytes.readInt16LE(at + 12) !== 0 || bytes.readUInt32LE(at + 8) !== 0;
    if (bytes[at + 16] === storage.external) symbols[isDefined ? "defined" : "needed"].push(name);
    if (bytes[at + 16] === storage.weak) symbols.weak.push(name);
  }
  return symbols;
}

/** What a 64-bit DLL exports by name. */
export function readDllExports(bytes: Buffer): Map<string, "code" | "data"> {
  const header = bytes.readUInt32LE(0x3c) + 4;
  const optional = header + sizeOf.header;
  const sections = Array.from({ length: bytes.readUInt16LE(header + 2) }, (_, index) => {
    const at = optional + bytes.readUInt16LE(header + 16) + index * sizeOf.section;
    return {
      start: bytes.readUInt32LE(at + 12),
      offset: bytes.readUInt32LE(at + 20),
      flags: bytes.readUInt32LE(at + 36),
    };
  });
  const sectionOf = (address: number): (typeof sections)[number] =>
    sections.findLast(({ start }) => start <= address) ?? sections[0];
  const offsetOf = (address: number): number => address - sectionOf(address).start + sectionOf(address).offset;
  const [directory, size] = [bytes.readUInt32LE(optional + 112), bytes.readUInt32LE(optional + 116)];
  const exports = new Map<string, "code" | "data">();
  if (directory === 0) return exports;
  const field = (at: number): number => bytes.readUInt32LE(offsetOf(directory) + at);
  const [addresses, names, ordinals] = [28, 32, 36].map((at) => offsetOf(field(at)));
  for (let index = 0; index < field(24); index++) {
    const address = bytes.readUInt32LE(addresses + 4 * bytes.readUInt16LE(ordinals + 2 * index));
    const isForwarded = address >= directory && address < directory + size;
    const name = stringAt(bytes, offsetOf(bytes.readUInt32LE(names + 4 * index)));
    exports.set(name, isForwarded || sectionOf(address).flags & executable ? "code" : "data");
  }
  return exports;
}
