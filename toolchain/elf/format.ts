// The numbers of 64-bit ELF, from the System V ABI and its x86-64 supplement.

/** The first bytes of a 64-bit little-endian file, as Latin-1. */
export const magic = "\x7fELF\x02\x01";
export const machineX8664 = 62;
export const fileType = { object: 1, shared: 3 } as const;
export const sizeOf = { header: 64, segment: 56, section: 64, symbol: 24, relocation: 24, dynamic: 16 } as const;

export const sectionType = {
  bytes: 1,
  symbols: 2,
  strings: 3,
  relocations: 4,
  hash: 5,
  dynamic: 6,
  note: 7,
  zeros: 8,
  dynamicSymbols: 11,
  constructors: 14,
  destructors: 15,
  versionsDefined: 0x6ffffffd,
  versionsNeeded: 0x6ffffffe,
  symbolVersions: 0x6fffffff,
  unwind: 0x70000001,
} as const;

export const sectionFlag = {
  write: 0x1,
  load: 0x2,
  execute: 0x4,
  threadLocal: 0x400,
  compressed: 0x800,
  large: 0x10000000,
} as const;

/** What a symbol may have in place of a section's index. */
export const specialSection = { undefined: 0, firstReserved: 0xff00, absolute: 0xfff1 } as const;
export const symbolBinding = { local: 0, global: 1, weak: 2 } as const;
export const symbolType = { none: 0, section: 3, file: 4, threadLocal: 6, indirect: 10 } as const;
export const symbolVisibility = { default: 0, protected: 3 } as const;

export const segmentType = { load: 1, dynamic: 2, threadLocal: 7, unwindIndex: 0x6474e550, stack: 0x6474e551 } as const;
export const segmentFlag = { execute: 1, write: 2, read: 4 } as const;

export const dynamicTag = {
  end: 0,
  needed: 1,
  hash: 4,
  strings: 5,
  symbols: 6,
  relocations: 7,
  relocationsSize: 8,
  relocationSize: 9,
  stringsSize: 10,
  symbolSize: 11,
  soname: 14,
  rpath: 15,
  constructors: 25,
  destructors: 26,
  constructorsSize: 27,
  destructorsSize: 28,
  runpath: 29,
  symbolVersions: 0x6ffffff0,
  versionsNeeded: 0x6ffffffe,
  versionsNeededCount: 0x6fffffff,
} as const;

/** By the ABI's names, without `R_X86_64_`. */
export const relocationType = {
  NONE: 0,
  ABS64: 1,
  PC32: 2,
  PLT32: 4,
  RELATIVE: 8,
  GOTPCREL: 9,
  ABS32: 10,
  DTPMOD64: 16,
  DTPOFF64: 17,
  TLSGD: 19,
  TLSLD: 20,
  DTPOFF32: 21,
  GOTPCRELX: 41,
  REX_GOTPCRELX: 42,
} as const;
