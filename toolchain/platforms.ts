// What differs between operating systems and their C libraries, as data. Code asks for the property that it depends on.
import { readFileSync } from "node:fs";

export type PlatformName = "linux" | "musl" | "darwin" | "win32";

/** What C leaves to the target. */
export interface CAbi {
  longBits: 32 | 64;
  charIsSigned: boolean;
  longDouble: "x86_fp80" | "fp128" | "double";
  /** Microsoft's start a new unit whenever the size of their type changes. */
  bitFields: "sysv" | "microsoft";
  /** A bit-field with no name raises the alignment of its struct. */
  unnamedBitFieldsAlign: boolean;
  /** A `char` or `short` argument on the stack takes only its own size, so it cannot be passed as an `int`. */
  packsStackArguments: boolean;
  /** Integers and floats fill their registers apart, and the extra arguments of a variadic call go the same way. */
  fillsRegistersApart: boolean;
}

export interface Platform {
  name: PlatformName;
  /** For messages. */
  title: string;

  objectFormat: "elf" | "macho" | "coff";
  executableExtension: string;
  libraryExtension: string;
  /** What the linker puts before a name of C. */
  symbolPrefix: string;
  /** For clang, which refuses the flag where all code is so. */
  positionIndependence: readonly string[];
  /** The name under which lld links this format. */
  lld: string;
  /**
   * For clang. A library's own definitions must win over Node's, which exports zlib, OpenSSL and libuv. And a symbol that
   * nothing provides must fail now, not when it is first called.
   */
  sharedLibraryArguments: readonly string[];
  /** Makes a library depend on all of its libraries, whether it uses them or not. */
  dependOnAll: readonly string[];
  /** Lets a weak reference stay unresolved, and keeps a library that only such references need. */
  weakReferenceArguments: readonly string[];

  /** The library, or libraries, in which C's own functions are looked up. */
  cLibraries: readonly string[];
  cppLibrary: string | undefined;
  /** The function that gives the address of `errno`. */
  errnoFunction: string;
  /** `MAP_PRIVATE | MAP_ANONYMOUS`, where there is `mmap`. */
  privateMapping: number | undefined;

  /** Whether a library's symbols come from its own dependencies before Node's exports: always, with `RTLD_DEEPBIND`, or never. */
  prefersOwnLibraries: "always" | "on request" | "never";
  /** A symbol whose value is a plain number keeps that value when it is loaded. */
  keepsAbsoluteSymbols: boolean;
  /** The loader finds a library that is loaded already by its soname. */
  findsBySoname: boolean;
  /** Closing a library runs its destructors. musl never unloads one, and our DLLs have no start-up code. */
  runsDestructors: boolean;
  /** The file of a loaded library cannot be removed. */
  locksLoadedFiles: boolean;

  /** It has signals, process groups, `/bin/sh`, and files with owners and modes. */
  isPosix: boolean;
  /** It has `/proc`, `prctl` and `memfd_create`. */
  isLinux: boolean;

  abi: Record<"x64" | "arm64", CAbi>;
}

const systemV: CAbi = {
  longBits: 64,
  charIsSigned: true,
  longDouble: "x86_fp80",
  bitFields: "sysv",
  unnamedBitFieldsAlign: false,
  packsStackArguments: false,
  fillsRegistersApart: true,
};

const microsoft: CAbi = {
  ...systemV,
  longBits: 32,
  longDouble: "double",
  bitFields: "microsoft",
  fillsRegistersApart: false,
};

const linux: Platform = {
  name: "linux",
  title: "Linux",
  objectFormat: "elf",
  executableExtension: "",
  libraryExtension: ".so",
  symbolPrefix: "",
  positionIndependence: ["-fPIC"],
  lld: "ld.lld",
  sharedLibraryArguments: ["-shared", "-Wl,-Bsymbolic,-z,defs,-z,now,-z,noexecstack"],
  dependOnAll: ["-Wl,--no-as-needed"],
  weakReferenceArguments: ["-Wl,--no-as-needed"],
  cLibraries: ["libm.so.6"],
  cppLibrary: "stdc++",
  errnoFunction: "__errno_location",
  privateMapping: 0x22,
  prefersOwnLibraries: "on request",
  keepsAbsoluteSymbols: true,
  findsBySoname: true,
  runsDestructors: true,
  locksLoadedFiles: false,
  isPosix: true,
  isLinux: true,
  abi: { x64: systemV, arm64: { ...systemV, charIsSigned: false, longDouble: "fp128", unnamedBitFieldsAlign: true } },
};

export const platforms: Record<PlatformName, Platform> = {
  linux,
  musl: {
    ...linux,
    name: "musl",
    title: "Linux with musl",
    cLibraries: ["libc.so"],
    prefersOwnLibraries: "never",
    keepsAbsoluteSymbols: false,
    findsBySoname: false,
    runsDestructors: false,
  },
  darwin: {
    name: "darwin",
    title: "macOS",
    objectFormat: "macho",
    executableExtension: "",
    libraryExtension: ".dylib",
    symbolPrefix: "_",
    positionIndependence: ["-fPIC"],
    lld: "ld64.lld",
    sharedLibraryArguments: ["-shared"],
    dependOnAll: [],
    weakReferenceArguments: ["-Wl,-undefined,dynamic_lookup"],
    cLibraries: ["libSystem.dylib"],
    cppLibrary: "c++",
    errnoFunction: "__error",
    privateMapping: 0x1002,
    prefersOwnLibraries: "always",
    keepsAbsoluteSymbols: false,
    findsBySoname: false,
    runsDestructors: true,
    locksLoadedFiles: false,
    isPosix: true,
    isLinux: false,
    abi: {
      x64: systemV,
      arm64: { ...systemV, longDouble: "double", packsStackArguments: true, fillsRegistersApart: false },
    },
  },
  win32: {
    name: "win32",
    title: "Windows",
    objectFormat: "coff",
    executableExtension: ".exe",
    libraryExtension: ".dll",
    symbolPrefix: "",
    positionIndependence: [],
    lld: "lld-link",
    sharedLibraryArguments: ["-shared"],
    dependOnAll: [],
    weakReferenceArguments: [],
    cLibraries: ["ucrtbase.dll", "kernel32.dll", "ntdll.dll"],
    cppLibrary: undefined,
    errnoFunction: "_errno",
    privateMapping: undefined,
    prefersOwnLibraries: "always",
    keepsAbsoluteSymbols: false,
    findsBySoname: false,
    runsDestructors: false,
    locksLoadedFiles: true,
    isPosix: false,
    isLinux: false,
    abi: { x64: microsoft, arm64: microsoft },
  },
};

/** The platform that a target triple names. Any other system with ELF files is taken to be like Linux. */
export function platformOf(triple: string): Platform {
  if (/-(darwin|macos|ios)/.test(triple)) return platforms.darwin;
  if (/-(windows|win32|mingw)/.test(triple)) return platforms.win32;
  return triple.includes("-musl") ? platforms.musl : linux;
}

export const abiOf = (triple: string): CAbi =>
  platformOf(triple).abi[/^(aarch64|arm64)/.test(triple) ? "arm64" : "x64"];

function runsOnMusl(): boolean {
  try {
    return readFileSync("/proc/self/maps", "latin1").includes("/ld-musl-");
  } catch {
    return false;
  }
}

function findHost(): Platform {
  if (process.platform === "darwin" || process.platform === "win32") return platforms[process.platform];
  if (process.platform !== "linux") return { ...linux, title: process.platform, isLinux: false };
  return runsOnMusl() ? platforms.musl : linux;
}

/** The platform of this process. */
export const host: Platform = findHost();
export const hostAbi: CAbi = host.abi[process.arch === "x64" ? "x64" : "arm64"];
