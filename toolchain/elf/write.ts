// Lays sections out as an x86-64 shared library, with one segment for code and constants, and one for variables.
import { fileType, machineX8664, sectionFlag, sectionType, segmentFlag, segmentType, sizeOf, magic } from "./format.js";

export const pageSize = 4096;

/** A function stands for a number that is not known until the sections have their addresses. */
export type Value = number | bigint | (() => number | bigint);
export type Field = readonly [bytes: 1 | 2 | 4 | 8, value: Value];

export class OutputSection {
  size = 0;
  content: Buffer | undefined = undefined;
  /** The header's fields whose meaning depends on the type. */
  link: OutputSection | undefined = undefined;
  info = 0;
  entrySize = 0;
  /** These three are set by {@link writeLibrary}. */
  index = 0;
  address = 0;
  offset = 0;
  private readonly fields: [at: number, field: Field][] = [];

  constructor(
    readonly name: string,
    readonly type: number,
    readonly flags: number,
    public align: number,
  ) {}

  put(at: number, field: Field): void {
    this.fields.push([at, field]);
  }

  /** Gives the offset of the first field. */
  append(...fields: Field[]): number {
    const start = this.size;
    for (const field of fields) {
      this.put(this.size, field);
      this.size += field[0];
    }
    return start;
  }

  writeTo(file: Buffer): void {
    this.content?.copy(file, this.offset);
    for (const [at, [bytes, given]] of this.fields) {
      const value = typeof given === "function" ? given() : given;
      if (bytes === 8) file.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)), this.offset + at);
      else if (value < 0) file.writeIntLE(Number(value), this.offset + at, bytes);
      else file.writeUIntLE(Number(value), this.offset + at, bytes);
    }
  }
}

export class StringSection extends OutputSection {
  private text = "\0";

  constructor(name: string, flags = 0) {
    super(name, sectionType.strings, flags, 1);
    this.size = 1;
  }

  add(string: string): number {
    const start = this.size;
    this.text += `${string}\0`;
    this.size += string.length + 1;
    return start;
  }

  override writeTo(file: Buffer): void {
    file.write(this.text, this.offset, "latin1");
  }
}

const groups = ["constants", "code", "threadData", "threadZeros", "data", "zeros", "unloaded"] as const;
type Group = (typeof groups)[number];

function groupOf({ flags, type }: OutputSection): Group {
  const isZeros = type === sectionType.zeros;
  if (!(flags & sectionFlag.load)) return "unloaded";
  if (flags & sectionFlag.threadLocal) return isZeros ? "threadZeros" : "threadData";
  if (flags & sectionFlag.write) return isZeros ? "zeros" : "data";
  return flags & sectionFlag.execute ? "code" : "constants";
}

const alignUp = (value: number, align: number): number => Math.ceil(value / align) * align;

interface Segment {
  type: number;
  flags: number;
  offset: number;
  address: number;
  fileSize: number;
  size: number;
  align: number;
}

const mostSegments = 6;

/** Gives each section its place in the file and in memory, and gives the end of the last in the file. */
function layOut(sections: readonly OutputSection[]): number {
  let offset = sizeOf.header + mostSegments * sizeOf.segment;
  let address = offset;
  let isWritable = false;
  for (const section of sections) {
    if (!isWritable && section.flags & sectionFlag.write) {
      // The same page of the file is mapped again, one page on, so the file needs no padding.
      address += pageSize;
      isWritable = true;
    }
    const padding = alignUp(address, section.align) - address;
    if (groupOf(section) === "unloaded") {
      section.offset = alignUp(offset, section.align);
      offset = section.offset + section.size;
      continue;
    }
    section.address = address + padding;
    section.offset = offset + padding;
    address = section.address + section.size;
    if (groupOf(section) !== "zeros") offset = section.offset + section.size;
  }
  return offset;
}

function segmentOver(sections: readonly OutputSection[], type: number, flags: number, align: number): Segment[] {
  if (sections.length === 0) return [];
  const [{ offset, address }] = sections;
  const sizeTo = (last: OutputSection | undefined): number => (last ? last.address + last.size - address : 0);
  const fileSize = sizeTo(sections.findLast((section) => section.type !== sectionType.zeros));
  return [{ type, flags, offset, address, fileSize, size: sizeTo(sections.at(-1)), align }];
}

function segmentsOf(sections: readonly OutputSection[]): Segment[] {
  const { read, write, execute } = segmentFlag;
  const inGroups = (...wanted: Group[]): OutputSection[] => sections.filter((each) => wanted.includes(groupOf(each)));
  const named = (name: string): OutputSection[] => sections.filter((each) => each.name === name);
  const [fixed] = segmentOver(inGroups("constants", "code"), segmentType.load, read | execute, pageSize);
  const withHeader = fixed.address + fixed.size;
  const threads = inGroups("threadData", "threadZeros");
  return [
    { ...fixed, offset: 0, address: 0, fileSize: withHeader, size: withHeader },
    ...segmentOver(inGroups("threadData", "threadZeros", "data", "zeros"), segmentType.load, read | write, pageSize),
    ...segmentOver(named(".dynamic"), segmentType.dynamic, read | write, 8),
    ...segmentOver(threads, segmentType.threadLocal, read, threads[0]?.align),
    ...segmentOver(named(".eh_frame_hdr"), segmentType.unwindIndex, read, 4),
    { type: segmentType.stack, flags: read | write, offset: 0, address: 0, fileSize: 0, size: 0, align: 16 },
  ];
}

/** The sections in the order of their addresses. Those of one kind keep the order that they were given in. */
export const inMemoryOrder = (sections: readonly OutputSection[]): OutputSection[] =>
  sections.toSorted((a, b) => groups.indexOf(groupOf(a)) - groups.indexOf(groupOf(b)));

function fileHeader(segments: readonly Segment[], sectionTable: OutputSection, names: OutputSection): OutputSection {
  const header = new OutputSection("", sectionType.bytes, 0, 1);
  // The last byte is the format's version, and zeros fill the rest of the 16.
  header.content = Buffer.from(`${magic}\x01`, "latin1");
  header.size = 16;
  header.append([2, fileType.shared], [2, machineX8664], [4, 1], [8, 0], [8, sizeOf.header], [8, sectionTable.offset]);
  header.append([4, 0], [2, sizeOf.header], [2, sizeOf.segment], [2, segments.length]);
  header.append([2, sizeOf.section], [2, sectionTable.size / sizeOf.section], [2, names.index]);
  for (const { type, flags, offset, address, fileSize, size, align } of segments)
    header.append([4, type], [4, flags], [8, offset], [8, address], [8, address], [8, fileSize], [8, size], [8, align]);
  return header;
}

export function writeLibrary(given: readonly OutputSection[]): Buffer {
  const names = new StringSection(".shstrtab");
  const sections = inMemoryOrder([...given, names]);
  const nameOffsets = sections.map((section) => names.add(section.name));
  sections.forEach((section, index) => (section.index = index + 1));
  // A thread's copy is aligned as its start is.
  const threads = sections.filter((section) => section.flags & sectionFlag.threadLocal);
  for (const { align } of threads) threads[0].align = Math.max(threads[0].align, align);

  const table = new OutputSection("", sectionType.bytes, 0, 8);
  table.offset = alignUp(layOut(sections), 8);
  table.size = sizeOf.section;
  sections.forEach(({ type, flags, address, offset, size, link, info, align, entrySize }, index) => {
    table.append([4, nameOffsets[index]], [4, type], [8, flags], [8, address], [8, offset], [8, size]);
    table.append([4, link?.index ?? 0], [4, info], [8, align], [8, entrySize]);
  });
  const file = Buffer.alloc(table.offset + table.size);
  for (const section of [fileHeader(segmentsOf(sections), table, names), ...sections, table]) section.writeTo(file);
  return file;
}
