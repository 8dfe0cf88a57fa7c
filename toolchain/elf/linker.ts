// Makes a shared library of one x86-64 object, in far less time than a linker takes to start. It copies the sections,
// fills in the references among them, and leaves the rest to the system's loader, as `ld -shared -Bsymbolic -z now` would.
// It knows only what LLVM commonly emits, and declines everything else, which then goes to the system's linker.
import { DynamicTables, SymbolSection, type Provider } from "./dynamic.js";
import {
  dynamicTag,
  fileType,
  machineX8664,
  relocationType,
  sectionFlag,
  sectionType,
  specialSection,
  symbolBinding,
  symbolType,
  symbolVisibility,
} from "./format.js";
import { ElfFile, type ElfSymbol, type Relocation, type Section } from "./read.js";
import { unwindIndex } from "./unwind-index.js";
import { OutputSection, StringSection, inMemoryOrder, pageSize, writeLibrary } from "./write.js";

/** The libraries that an object is linked against. */
export interface Dependencies {
  /** Those that are loaded whether or not they are used. */
  needed: readonly string[];
  /** The entries of the dynamic section that say where to find them. */
  searchPaths: readonly (readonly [tag: number, folders: string])[];
  find(name: string): Provider | undefined;
}

/** Symbols that the library defines as plain numbers. Its own references to them are left to the loader. */
export type AbsoluteSymbols = ReadonlyMap<string, bigint>;

class Declined extends Error {}

function decline(what: string): never {
  throw new Declined(what);
}

const { bytes, zeros, note, unwind, constructors, destructors } = sectionType;
const knownTypes: number[] = [bytes, zeros, note, unwind, constructors, destructors];
/** A linker gives these a meaning by their names. */
const specialNames = /^\.(ctors|dtors|init|fini|preinit_array|interp|dynamic|eh_frame_hdr)(\.|$)/;
/** Well within the reach of a 32-bit offset. */
const mostBytes = 2 ** 30;
const cacheLine = 64;

function checkSection({ name, type, flags, align }: Section): void {
  const has = (flag: number): boolean => (flags & flag) !== 0;
  const isKnown = knownTypes.includes(type) && !specialNames.test(name) && align <= pageSize;
  const isUsual = has(sectionFlag.write) ? !has(sectionFlag.execute) : type !== zeros && !has(sectionFlag.threadLocal);
  if (!isKnown || !isUsual || has(sectionFlag.compressed | sectionFlag.large)) decline(`the section ${name}`);
}

/** `.init_array.101` comes before `.init_array.200`, and plain `.init_array` comes last. */
const priorityOf = ({ name }: OutputSection): number => Number(/\.(\d+)$/.exec(name)?.[1] ?? 2 ** 16);

class Linker {
  private readonly symbols: ElfSymbol[];
  /** By their indices in the object. */
  private readonly sections = new Map<number, OutputSection>();
  private readonly threadStart: OutputSection | undefined;
  private readonly dynamic = new DynamicTables();
  private readonly got = new OutputSection(".got", bytes, sectionFlag.load | sectionFlag.write, 8);
  private readonly stubs = new OutputSection(".plt", bytes, sectionFlag.load | sectionFlag.execute, 16);
  private readonly imports = new Map<string, number>();
  private readonly gotOffsets = new Map<ElfSymbol, number>();
  private readonly stubOffsets = new Map<ElfSymbol, number>();
  private readonly threadOffsets = new Map<ElfSymbol | undefined, number>();

  constructor(
    private readonly object: ElfFile,
    private readonly dependencies: Dependencies,
    absolutes: AbsoluteSymbols,
  ) {
    const count = object.sections.length;
    if (object.machine !== machineX8664 || object.type !== fileType.object) decline("another kind of file");
    if (count === 0 || count > specialSection.firstReserved - 32) decline("so many sections");
    if (object.sections.reduce((sum, { size, align }) => sum + size + align, 0) > mostBytes) decline("so much data");
    this.symbols = object.symbols(sectionType.symbols);
    object.sections.forEach((section, index) => this.copySection(section, index));
    this.threadStart = inMemoryOrder([...this.sections.values()]).find(({ flags }) => flags & sectionFlag.threadLocal);
    for (const soname of dependencies.needed) this.dynamic.needLibrary(soname);
    for (const [tag, folders] of dependencies.searchPaths) this.dynamic.addEntry(tag, folders);
    for (const [name, value] of absolutes) {
      const symbol = { name, binding: symbolBinding.global, type: symbolType.none, visibility: 0, size: 0 };
      this.imports.set(name, this.dynamic.symbols.add(symbol, specialSection.absolute, value));
    }
  }

  private copySection(section: Section, index: number): void {
    const { name, type, flags, size, align } = section;
    if (!(flags & sectionFlag.load) && !name.startsWith(".debug_")) return;
    checkSection(section);
    const keptFlags = flags & (sectionFlag.load | sectionFlag.write | sectionFlag.execute | sectionFlag.threadLocal);
    const copy = new OutputSection(name, type, keptFlags, name === ".text" ? Math.max(align, cacheLine) : align);
    copy.size = size;
    if (type !== zeros) copy.content = this.object.content(section);
    this.sections.set(index, copy);
  }

  private sectionOf(symbol: ElfSymbol): OutputSection {
    return this.sections.get(symbol.section) ?? decline(`a direct reference to ${symbol.name}`);
  }

  private addressOf(symbol: ElfSymbol, addend = 0): () => number {
    const section = this.sectionOf(symbol);
    return () => section.address + symbol.value + addend;
  }

  /** Where a thread-local variable lies in a thread's copy of them all. */
  private threadOffsetOf(symbol: ElfSymbol, addend = 0): () => number {
    const [address, start] = [this.addressOf(symbol, addend), this.threadStart ?? decline("no thread-local data")];
    return () => address() - start.address;
  }

  private importOf(symbol: ElfSymbol): number {
    const { name, visibility } = symbol;
    let index = this.imports.get(name);
    if (index !== undefined) return index;
    const provider = visibility === symbolVisibility.default ? this.dependencies.find(name) : undefined;
    index = this.dynamic.addImport(symbol, provider ?? decline(`the symbol ${name}`));
    this.imports.set(name, index);
    return index;
  }

  /** Has the loader store a symbol's address. */
  private storeAddress(section: OutputSection, offset: number, symbol: ElfSymbol, addend: bigint): void {
    if (!(section.flags & sectionFlag.write)) decline(`an address in ${section.name}`);
    const place = (): number => section.address + offset;
    if (symbol.section === specialSection.undefined) {
      this.dynamic.addRelocation(place, relocationType.ABS64, this.importOf(symbol), addend);
      return;
    }
    const address = this.addressOf(symbol);
    this.dynamic.addRelocation(place, relocationType.RELATIVE, 0, () => BigInt(address()) + addend);
  }

  /** The entry of the global offset table that holds a symbol's address. */
  private gotEntry(symbol: ElfSymbol): () => number {
    const offset = this.gotOffsets.get(symbol) ?? this.got.append([8, 0]);
    if (!this.gotOffsets.has(symbol)) this.storeAddress(this.got, offset, symbol, 0n);
    this.gotOffsets.set(symbol, offset);
    return () => this.got.address + offset;
  }

  /** The argument of `__tls_get_addr` for a variable, or without one, for the start of them all. */
  private threadEntry(symbol: ElfSymbol | undefined): () => number {
    const offset =
      this.threadOffsets.get(symbol) ?? this.got.append([8, 0], [8, symbol ? this.threadOffsetOf(symbol) : 0]);
    const address = (): number => this.got.address + offset;
    if (!this.threadOffsets.has(symbol)) this.dynamic.addRelocation(address, relocationType.DTPMOD64, 0, 0);
    this.threadOffsets.set(symbol, offset);
    return address;
  }

  /** Code that jumps to a function of another library. */
  private stub(symbol: ElfSymbol): () => number {
    const offset = this.stubOffsets.get(symbol) ?? this.stubs.size;
    const address = (): number => this.stubs.address + offset;
    if (!this.stubOffsets.has(symbol)) {
      const entry = this.gotEntry(symbol);
      // jmp *entry(%rip), and two bytes of int3.
      this.stubs.append([1, 0xff], [1, 0x25], [4, () => entry() - (address() + 6)], [2, 0xcccc]);
    }
    this.stubOffsets.set(symbol, offset);
    return address;
  }

  /** What a relocation measures the distance to. */
  private distantTarget(type: number, symbol: ElfSymbol): () => number {
    switch (type) {
      case relocationType.PC32:
        return this.addressOf(symbol);
      case relocationType.PLT32:
        return symbol.section === specialSection.undefined ? this.stub(symbol) : this.addressOf(symbol);
      case relocationType.GOTPCREL:
      case relocationType.GOTPCRELX:
      case relocationType.REX_GOTPCRELX:
        return this.gotEntry(symbol);
      case relocationType.TLSGD:
        return this.threadEntry(symbol);
      case relocationType.TLSLD:
        return this.threadEntry(undefined);
      default:
        return decline(`a relocation of type ${type}`);
    }
  }

  private relocate(section: OutputSection, { offset, type, symbol: index, addend: wide }: Relocation): void {
    if (type === relocationType.NONE) return;
    const [symbol, addend] = [this.symbols[index], Number(wide)];
    const isLoaded = (section.flags & sectionFlag.load) !== 0;
    if (type === relocationType.ABS64 && isLoaded) return this.storeAddress(section, offset, symbol, wide);
    if (Math.abs(addend) >= mostBytes) decline("so large an offset");
    if (type === relocationType.DTPOFF32 || type === relocationType.DTPOFF64)
      return section.put(offset, [type === relocationType.DTPOFF32 ? 4 : 8, this.threadOffsetOf(symbol, addend)]);
    if (!isLoaded && (type === relocationType.ABS32 || type === relocationType.ABS64))
      return section.put(offset, [type === relocationType.ABS32 ? 4 : 8, this.addressOf(symbol, addend)]);
    const target = this.distantTarget(type, symbol);
    section.put(offset, [4, () => target() + addend - (section.address + offset)]);
  }

  /** Applies all relocations, and gives the index that the unwinding tables among them need. */
  private relocateAll(): OutputSection[] {
    const indices: OutputSection[] = [];
    for (const table of this.object.sections) {
      const section = table.type === sectionType.relocations ? this.sections.get(table.info) : undefined;
      if (!section) continue;
      const relocations = this.object.relocations(table);
      for (const relocation of relocations) this.relocate(section, relocation);
      if (section.name !== ".eh_frame") continue;
      const byOffset = new Map(relocations.map((each) => [each.offset, each]));
      const targetAt = (offset: number): (() => number) => {
        const { symbol, addend } = byOffset.get(offset) ?? decline("an unwinding record with no function");
        return this.addressOf(this.symbols[symbol], Number(addend));
      };
      indices.push(unwindIndex(section, targetAt));
    }
    return indices.length > 1 ? decline("several unwinding tables") : indices;
  }

  /** Lists every definition for debuggers, and the public ones for the loader. */
  private listSymbols(): OutputSection[] {
    const all = new SymbolSection(".symtab", sectionType.symbols, new StringSection(".strtab"));
    for (const symbol of this.symbols) {
      const { name, type, binding, visibility } = symbol;
      if (symbol.section === specialSection.undefined || type === symbolType.section || type === symbolType.file)
        continue;
      const isLocal = binding === symbolBinding.local;
      if (type === symbolType.indirect || (!isLocal && name.includes("@"))) decline(`the symbol ${name}`);
      const section = this.sectionOf(symbol);
      const value = type === symbolType.threadLocal ? this.threadOffsetOf(symbol) : this.addressOf(symbol);
      const index = all.add(symbol, () => section.index, value);
      if (isLocal) all.info = index + 1;
      else if (visibility === symbolVisibility.default || visibility === symbolVisibility.protected)
        this.dynamic.symbols.add(symbol, () => section.index, value);
    }
    return [all, all.strings];
  }

  /** The lists of constructors or destructors, in the order that makes them one list. */
  private functionList(type: number, startTag: number, sizeTag: number): OutputSection[] {
    const parts = [...this.sections.values()].filter((section) => section.type === type);
    if (parts.length === 0) return [];
    if (parts.some(({ align, size }) => align > 8 || size % 8 !== 0)) decline("a list of functions with gaps");
    parts.sort((a, b) => priorityOf(a) - priorityOf(b));
    this.dynamic.addEntry(startTag, () => parts[0].address);
    this.dynamic.addEntry(
      sizeTag,
      parts.reduce((sum, { size }) => sum + size, 0),
    );
    return parts;
  }

  link(): Buffer {
    const symbolTables = this.listSymbols();
    const indices = this.relocateAll();
    const lists = [
      ...this.functionList(constructors, dynamicTag.constructors, dynamicTag.constructorsSize),
      ...this.functionList(destructors, dynamicTag.destructors, dynamicTag.destructorsSize),
    ];
    const made = [...this.dynamic.finish(), ...indices, ...[this.stubs, this.got].filter(({ size }) => size > 0)];
    return writeLibrary([...new Set([...made, ...lists, ...this.sections.values(), ...symbolTables])]);
  }
}

/** The shared library, or else what in the object needs the system's linker. */
export function linkSharedLibrary(
  object: Uint8Array,
  dependencies: Dependencies,
  absolutes: AbsoluteSymbols = new Map(),
): Buffer | { declined: string } {
  try {
    return new Linker(ElfFile.of(object), dependencies, absolutes).link();
  } catch (error) {
    if (error instanceof Declined) return { declined: error.message };
    throw error;
  }
}

/** Whether an object refers to anything outside itself. */
export const hasImports = (object: Uint8Array): boolean =>
  ElfFile.of(object)
    .symbols(sectionType.symbols)
    .some(({ name, section }) => name !== "" && section === specialSection.undefined);
