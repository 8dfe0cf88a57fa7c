// Reads 64-bit little-endian ELF files. Names are Latin-1 strings, so that any bytes survive.
import { closeSync, openSync, readSync } from "node:fs";
import { sectionType, sizeOf, magic } from "./format.js";

export interface Section {
  name: string;
  type: number;
  flags: number;
  offset: number;
  size: number;
  link: number;
  info: number;
  align: number;
}

export interface ElfSymbol {
  name: string;
  binding: number;
  type: number;
  visibility: number;
  section: number;
  value: number;
  size: number;
}

export interface Relocation {
  offset: number;
  type: number;
  symbol: number;
  addend: bigint;
}

export const isElf = (bytes: Buffer): boolean => bytes.toString("latin1", 0, magic.length) === magic;

export const stringAt = (strings: Buffer, at: number): string => strings.toString("latin1", at, strings.indexOf(0, at));

const readWord = (bytes: Buffer, at: number): number => bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;

function readRecords<Item>(bytes: Buffer, size: number, read: (at: number) => Item): Item[] {
  const items: Item[] = [];
  for (let at = 0; at + size <= bytes.length; at += size) items.push(read(at));
  return items;
}

export class ElfFile {
  readonly machine: number;
  readonly type: number;
  /** None if there are too many for the header to count. */
  readonly sections: Section[];

  constructor(private readonly read: (offset: number, length: number) => Buffer) {
    const header = read(0, sizeOf.header);
    this.type = header.readUInt16LE(16);
    this.machine = header.readUInt16LE(18);
    const table = read(readWord(header, 40), header.readUInt16LE(60) * sizeOf.section);
    this.sections = readRecords(table, sizeOf.section, (at) => ({
      name: "",
      type: table.readUInt32LE(at + 4),
      flags: readWord(table, at + 8),
      offset: readWord(table, at + 24),
      size: readWord(table, at + 32),
      link: table.readUInt32LE(at + 40),
      info: table.readUInt32LE(at + 44),
      align: readWord(table, at + 48) || 1,
    }));
    if (this.sections.length === 0) return;
    const names = this.content(this.sections[header.readUInt16LE(62)]);
    this.sections.forEach((each, index) => (each.name = stringAt(names, table.readUInt32LE(index * sizeOf.section))));
  }

  static of(bytes: Uint8Array): ElfFile {
    return new ElfFile((offset, length) => Buffer.from(bytes.buffer, bytes.byteOffset + offset, length));
  }

  content({ offset, size }: Section): Buffer {
    return this.read(offset, size);
  }

  find(type: number): Section | undefined {
    return this.sections.find((section) => section.type === type);
  }

  symbols(tableType: number): ElfSymbol[] {
    const section = this.find(tableType);
    if (!section) return [];
    const [table, names] = [this.content(section), this.content(this.sections[section.link])];
    return readRecords(table, sizeOf.symbol, (at) => ({
      name: stringAt(names, table.readUInt32LE(at)),
      binding: table[at + 4] >> 4,
      type: table[at + 4] & 0xf,
      visibility: table[at + 5] & 3,
      section: table.readUInt16LE(at + 6),
      value: readWord(table, at + 8),
      size: readWord(table, at + 16),
    }));
  }

  relocations(section: Section): Relocation[] {
    const table = this.content(section);
    return readRecords(table, sizeOf.relocation, (at) => ({
      offset: readWord(table, at),
      type: table.readUInt32LE(at + 8),
      symbol: table.readUInt32LE(at + 12),
      addend: table.readBigInt64LE(at + 16),
    }));
  }

  /** The text of each entry of the dynamic section that has this tag. */
  dynamicStrings(tag: number): string[] {
    const section = this.find(sectionType.dynamic);
    if (!section) return [];
    const [table, names] = [this.content(section), this.content(this.sections[section.link])];
    return readRecords(table, sizeOf.dynamic, (at) => at)
      .filter((at) => readWord(table, at) === tag)
      .map((at) => stringAt(names, readWord(table, at + 8)));
  }
}

/** What `use` makes of the file at `path`, of which only the parts it asks for are read. Undefined if that is not ELF. */
export function withElfFile<Result>(path: string, use: (file: ElfFile) => Result): Result | undefined {
  const descriptor = openSync(path, "r");
  const read = (offset: number, length: number): Buffer => {
    const bytes = Buffer.alloc(length);
    readSync(descriptor, bytes, 0, length, offset);
    return bytes;
  };
  try {
    return isElf(read(0, sizeOf.header)) ? use(new ElfFile(read)) : undefined;
  } finally {
    closeSync(descriptor);
  }
}
