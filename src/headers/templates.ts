// libclang shows no members of a class template's instance. But it does show what a using-declaration brings in, so each
// instance is probed with a class that derives from it and names every public member of the template.
import { accesses, cursorKinds } from "./clang-enums.js";
import { DeclarationReader, isMemberFunction, usingTargets } from "./declaration-reader.js";
import { probePrefix } from "./input.js";
import type { Cursor, Libclang } from "./libclang.js";
import type { RecordDeclaration } from "./model.js";
import type { Parsed } from "./parsed.js";

export interface Instance {
  /** Undefined if clang cannot instantiate it. */
  record: RecordDeclaration | undefined;
  /** These know the types that it mentions, and are the caller's to dispose of. */
  readers: DeclarationReader[];
}

function memberNames(clang: Libclang, template: Cursor): string[] {
  const isPublicMethod = (child: Cursor): boolean =>
    child.kind === cursorKinds.method && accesses[clang.getCXXAccessSpecifier(child)] === "public";
  return [
    ...new Set(
      clang
        .children(template)
        .filter(isPublicMethod)
        .map((child) => clang.getCursorSpelling(child)),
    ),
  ];
}

const holderName = `${probePrefix}_holder`;
const derivedName = `${probePrefix}_derived`;

/** The instance that the first field of the probe `holder` points to. */
function instanceIn(clang: Libclang, holder: Cursor): Cursor {
  const [field] = clang.fields(clang.getCursorType(holder));
  return clang.getTypeDeclaration(clang.getCanonicalType(clang.getPointeeType(clang.getCursorType(field))));
}

const templateOf = (clang: Libclang, instance: Cursor): Cursor =>
  clang.getCursorDefinition(clang.getSpecializedCursorTemplate(instance));

function membersOf(reader: DeclarationReader, instance: Cursor, derived: Cursor | undefined): Cursor[] {
  const { clang } = reader;
  const own = clang.children(instance);
  // An explicit specialisation shows its members as any class does.
  if (own.some(({ kind }) => kind === cursorKinds.method || kind === cursorKinds.constructor)) return own;
  const bases = clang
    .children(templateOf(clang, instance))
    .filter((child) => child.kind === cursorKinds.base && reader.typeOf(child).kind === "record");
  const usings = derived ? clang.children(derived).filter(({ kind }) => kind === cursorKinds.using) : [];
  return [...bases, ...usings.flatMap((using) => usingTargets(clang, using).filter(isMemberFunction))];
}

/** Reads an instance such as `Box<int>`. The first probe finds its template's names, and the second brings them in. */
export function readInstance(parsed: Parsed, spelling: string): Instance {
  const { clang } = parsed;
  const holderSource = `struct ${holderName} { ${spelling} *member; char complete[sizeof(${spelling})]; };`;
  const first = parsed.probe([holderSource]);
  const readers = [new DeclarationReader(first.parsed)];
  const firstHolder = first.cursors.get(holderName);
  if (!firstHolder || first.failedLines.size > 0) return { record: undefined, readers };

  const names = ["Base", ...memberNames(clang, templateOf(clang, instanceIn(clang, firstHolder)))];
  const usings = names.map((name) => `using Base::${name};`).join(" ");
  const second = parsed.probe([
    holderSource,
    `struct ${derivedName} : ${spelling} { typedef ${spelling} Base; ${usings} };`,
  ]);
  const reader = new DeclarationReader(second.parsed);
  const holder = second.cursors.get(holderName);
  const instance = holder && instanceIn(clang, holder);
  const record = instance && reader.record(instance, membersOf(reader, instance, second.cursors.get(derivedName)));
  return { record, readers: [...readers, reader] };
}
