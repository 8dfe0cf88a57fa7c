// The tables that the system's loader reads: what a library offers, what it needs, and which addresses to fill in.
import { dynamicTag, sectionFlag, sectionType, sizeOf } from "./format.js";
import type { ElfSymbol } from "./read.js";
import { OutputSection, StringSection, type Value } from "./write.js";

/** A symbol of another library. glibc keeps old forms of its functions, and a reference with no version gets the oldest. */
export interface Provider {
  soname: string;
  version: string | undefined;
}

/** The hash function of the System V ABI. */
function hashOf(name: string): number {
  let hash = 0;
  for (let i = 0; i < name.length; i++) {
    hash = (hash << 4) + name.charCodeAt(i);
    hash = (hash ^ ((hash >>> 24) & 0xf0)) & 0x0fffffff;
  }
  return hash;
}

export class SymbolSection extends OutputSection {
  /** By index. The first symbol of a table is empty. */
  readonly names = [""];

  constructor(
    name: string,
    type: number,
    readonly strings: StringSection,
  ) {
    super(name, type, strings.flags, 8);
    Object.assign(this, { link: strings, info: 1, size: sizeOf.symbol, entrySize: sizeOf.symbol });
  }

  /** Gives the symbol's index. */
  add(
    { name, binding, type, visibility, size }: Omit<ElfSymbol, "section" | "value">,
    section: Value,
    value: Value,
  ): number {
    this.append([4, this.strings.add(name)], [1, (binding << 4) | type], [1, visibility]);
    this.append([2, section], [8, value], [8, size]);
    return this.names.push(name) - 1;
  }
}

const unversioned = 1;
const versionRecordSize = 16;

export class DynamicTables {
  private readonly strings = new StringSection(".dynstr", sectionFlag.load);
  readonly symbols = new SymbolSection(".dynsym", sectionType.dynamicSymbols, this.strings);
  private readonly relocations = this.table(".rela.dyn", sectionType.relocations, this.symbols, sizeOf.relocation);
  private readonly entries = new OutputSection(
    ".dynamic",
    sectionType.dynamic,
    sectionFlag.load | sectionFlag.write,
    8,
  );
  /** For each library that is needed, the number that stands for each of its versions. */
  private readonly libraries = new Map<string, Map<string, number>>();
  private readonly versionOfSymbol = new Map<number, number>();
  private lastVersion = unversioned;

  private table(name: string, type: number, link: OutputSection, entrySize: number): OutputSection {
    return Object.assign(new OutputSection(name, type, sectionFlag.load, 8), { link, entrySize });
  }

  addEntry(tag: number, value: Value | string): void {
    this.entries.append([8, tag], [8, typeof value === "string" ? this.strings.add(value) : value]);
  }

  addRelocation(address: Value, type: number, symbol: number, addend: Value): void {
    this.relocations.append([8, address], [4, type], [4, symbol], [8, addend]);
  }

  needLibrary(soname: string): Map<string, number> {
    const versions = this.libraries.get(soname) ?? new Map<string, number>();
    this.libraries.set(soname, versions);
    return versions;
  }

  /** Gives the symbol's index. */
  addImport(symbol: ElfSymbol, { soname, version }: Provider): number {
    const index = this.symbols.add(symbol, 0, 0);
    const versions = this.needLibrary(soname);
    if (version === undefined) return index;
    if (!versions.has(version)) versions.set(version, ++this.lastVersion);
    this.versionOfSymbol.set(index, versions.get(version) as number);
    return index;
  }

  private hashTable(): OutputSection {
    const { names } = this.symbols;
    const [buckets, chains] = [names.map(() => 0), names.map(() => 0)];
    for (let index = 1; index < names.length; index++) {
      const bucket = hashOf(names[index]) % buckets.length;
      chains[index] = buckets[bucket];
      buckets[bucket] = index;
    }
    const table = this.table(".hash", sectionType.hash, this.symbols, 4);
    for (const word of [buckets.length, chains.length, ...buckets, ...chains]) table.append([4, word]);
    this.addEntry(dynamicTag.hash, () => table.address);
    return table;
  }

  private versionTables(): OutputSection[] {
    const libraries = [...this.libraries].filter(([, versions]) => versions.size > 0);
    if (libraries.length === 0) return [];
    const ofSymbols = this.table(".gnu.version", sectionType.symbolVersions, this.symbols, 2);
    for (const index of this.symbols.names.keys())
      ofSymbols.append([2, index === 0 ? 0 : (this.versionOfSymbol.get(index) ?? unversioned)]);
    const needed = this.table(".gnu.version_r", sectionType.versionsNeeded, this.strings, 0);
    needed.info = libraries.length;
    libraries.forEach(([soname, versions], position) => {
      const toNextLibrary = position === libraries.length - 1 ? 0 : versionRecordSize * (1 + versions.size);
      needed.append(
        [2, 1],
        [2, versions.size],
        [4, this.strings.add(soname)],
        [4, versionRecordSize],
        [4, toNextLibrary],
      );
      [...versions].forEach(([version, number], index) => {
        const toNext = index === versions.size - 1 ? 0 : versionRecordSize;
        needed.append([4, hashOf(version)], [2, 0], [2, number], [4, this.strings.add(version)], [4, toNext]);
      });
    });
    this.addEntry(dynamicTag.symbolVersions, () => ofSymbols.address);
    this.addEntry(dynamicTag.versionsNeeded, () => needed.address);
    this.addEntry(dynamicTag.versionsNeededCount, libraries.length);
    return [ofSymbols, needed];
  }

  finish(): OutputSection[] {
    const { strings, symbols, relocations, entries } = this;
    for (const soname of this.libraries.keys()) this.addEntry(dynamicTag.needed, soname);
    const tables = [this.hashTable(), ...this.versionTables()];
    this.addEntry(dynamicTag.strings, () => strings.address);
    this.addEntry(dynamicTag.stringsSize, () => strings.size);
    this.addEntry(dynamicTag.symbols, () => symbols.address);
    this.addEntry(dynamicTag.symbolSize, sizeOf.symbol);
    this.addEntry(dynamicTag.relocations, () => relocations.address);
    this.addEntry(dynamicTag.relocationsSize, relocations.size);
    this.addEntry(dynamicTag.relocationSize, sizeOf.relocation);
    this.addEntry(dynamicTag.end, 0);
    Object.assign(entries, { link: strings, entrySize: sizeOf.dynamic });
    return [symbols, strings, ...tables, relocations, entries];
  }
}
