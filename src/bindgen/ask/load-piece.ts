import { callCapturingErrno } from "../../runtime/errno.js";
import { LoadedSlot } from "../../runtime/imports.js";
import { libc, rawFunction } from "../../runtime/koffi.js";
import { Library, readExportTable } from "../../runtime/library.js";
import type { Piece, SharedVariable } from "./make-piece.js";

/** What a piece may need from outside. */
export interface Surroundings {
  /** A symbol of the libraries. */
  find(name: string): bigint | undefined;
  /** An entry of another piece. */
  address(entry: string): bigint;
}

/** Loads the pieces of one import, so that they share the header's variables. */
export class PieceLoader {
  private readonly variables = new Map<string, bigint>();
  private hasStarted = false;

  private addressOf(
    { name, own, mayBeInLibrary }: SharedVariable,
    addresses: readonly bigint[],
    outside?: Surroundings,
  ): bigint {
    const address = this.variables.get(name) ?? (mayBeInLibrary ? outside?.find(name) : undefined) ?? addresses[own];
    this.variables.set(name, address);
    return address;
  }

  /** The piece that an import starts with needs nothing from outside. */
  load(piece: Piece, outside?: Surroundings): Library {
    const imports = piece.imports.map(({ name, slot }) => [slot, (outside as Surroundings).address(name)] as const);
    const library = new Library(Buffer.from(piece.library, "base64"), "the bindings", true);
    // One piece's destructors may use another's code and data.
    library.keepUntilExit();
    const addresses = readExportTable(library, piece.tableLength);
    const variables = piece.variables.map((each) => [each.slot, this.addressOf(each, addresses, outside)] as const);
    for (const [slot, address] of [...imports, ...variables]) new LoadedSlot(slot, addresses).point(address);
    const isFirst = !this.hasStarted;
    this.hasStarted = true;
    for (const { index, hasGuard } of piece.constructors)
      if (hasGuard || isFirst) callCapturingErrno(rawFunction(addresses[index], "void", []));
    for (const index of isFirst ? piece.destructors : [])
      libc("__cxa_atexit", "int32", "void *", "void *", "void *")(addresses[index], null, null);
    return library;
  }
}
