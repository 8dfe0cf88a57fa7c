// libclang shows no members of a class template's instance. But it does show what a using-declaration brings in, so each
// instance is probed with a class that derives from it and names every public member of the template.
import { DeclarationReader, isMemberFunction, usingTargets } from "./declaration-reader.js";
import { cursorKinds, type Cursor, type Libclang } from "./libclang.js";
import type { RecordDeclaration } from "./model.js";
import type { Parsed } from "./parsed.js";

export interface Instances {
  records: RecordDeclaration[];
  readers: DeclarationReader[];
}

function memberNames(clang: Libclang, template: Cursor): string[] {
  const isPublicMethod = (child: Cursor): boolean =>
    child.kind === cursorKinds.method && clang.getCXXAccessSpecifier(child) === 1;
  return [
    ...new Set(
      clang
        .children(template)
        .filter(isPublicMethod)
        .map((child) => clang.getCursorSpelling(child)),
    ),
  ];
}

/** Reads instances such as `Box<int>`. */
export function readInstances(parsed: Parsed, spellings: readonly string[]): Instances {
  const { clang } = parsed;
  const first = parsed.probe(
    spellings.map(
      (spelling, index) =>
        `struct tsllvm_probe_class${index} { ${spelling} *member; char complete[sizeof(${spelling})]; };`,
    ),
  );
  const firstReader = new DeclarationReader(first.parsed);
  const declarationIn = (holder: Cursor): Cursor =>
    clang.getTypeDeclaration(
      clang.getCanonicalType(clang.getPointeeType(clang.getCursorType(clang.fields(clang.getCursorType(holder))[0]))),
    );
  const templateOf = (instance: Cursor): Cursor =>
    clang.getCursorDefinition(clang.getSpecializedCursorTemplate(instance));
  const result: Instances = { records: [], readers: [firstReader] };

  const lines = spellings.flatMap((spelling, index) => {
    const holder = first.cursors.get(`tsllvm_probe_class${index}`);
    if (holder && !first.failedLines.has(index)) {
      const names = ["Base", ...memberNames(clang, templateOf(declarationIn(holder)))];
      return [
        `struct tsllvm_probe_class${index} { ${spelling} *member; char complete[sizeof(${spelling})]; };`,
        `struct tsllvm_probe_members${index} : ${spelling} { typedef ${spelling} Base; ${names.map((name) => `using Base::${name};`).join(" ")} };`,
      ];
    }
    return [];
  });
  if (lines.length === 0) return result;

  const second = parsed.probe(lines);
  const reader = new DeclarationReader(second.parsed);
  result.readers.push(reader);
  for (const [name, holder] of second.cursors) {
    if (!name.includes("_class")) continue;
    const instance = declarationIn(holder);
    const derived = second.cursors.get(name.replace("_class", "_members"));
    const usings = derived ? clang.children(derived).filter((child) => child.kind === cursorKinds.using) : [];
    const bases = clang
      .children(templateOf(instance))
      .filter((child) => child.kind === cursorKinds.base && reader.typeOf(child).kind === "record");
    const isExplicit = clang
      .children(instance)
      .some((child) => child.kind === cursorKinds.method || child.kind === cursorKinds.constructor);
    result.records.unshift(
      reader.record(
        instance,
        isExplicit
          ? clang.children(instance)
          : [...bases, ...usings.flatMap((using) => usingTargets(clang, using).filter(isMemberFunction))],
      ),
    );
  }
  return result;
}
