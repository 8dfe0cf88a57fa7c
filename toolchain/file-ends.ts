// Tells from the start of a file where it ends.
import { sizeOf } from "./elf/format.js";
import { isElf } from "./elf/read.js";

/** The length of a 64-bit little-endian ELF file, which ends with its section headers. Undefined for any other file. */
export function elfLength(bytes: Buffer): number | undefined {
  if (!isElf(bytes)) return undefined;
  if (bytes.length < sizeOf.header) return sizeOf.header;
  const [tableAt, entrySize, count] = [
    Number(bytes.readBigUInt64LE(40)),
    bytes.readUInt16LE(58),
    bytes.readUInt16LE(60),
  ];
  return tableAt + entrySize * count;
}

const stringTableBlock = 23;

/** Bitcode is a row of blocks, each with its kind and its length in words, and the string table is the last. */
export function isWholeBitcode(bytes: Buffer): boolean {
  if (bytes.toString("latin1", 0, 4) !== "BC\xc0\xde") return false;
  for (let at = 4; at + 8 <= bytes.length;) {
    const kind = (bytes.readUInt32LE(at) >> 2) & 0xff;
    at += 8 + 4 * bytes.readUInt32LE(at + 4);
    if (kind === stringTableBlock) return at === bytes.length;
  }
  return false;
}
