// tsc lists the strings of a union in the order that it happened to see them, and forgets the name of a type such as
// `(typeof opcodes)[number]`. This sorts them, so that other code cannot change the reference, and puts the names back.
import {
  ReferenceType,
  ReflectionKind,
  makeRecursiveVisitor,
  type DeclarationReflection,
  type ProjectReflection,
  type SomeType,
  type UnionType,
  type Context,
} from "typedoc";

const isString = (type: SomeType): boolean => type.type === "literal" && typeof type.value === "string";
const byText = (a: SomeType, b: SomeType): number => String(a).localeCompare(String(b), "en", { numeric: true });
const stringsIn = (union: UnionType): SomeType[] => union.types.filter(isString).sort(byText);

/** Defines an alias of some strings by those strings, however the source works them out. */
export function spellOutStrings(context: Context, alias: DeclarationReflection): void {
  const symbol = alias.kindOf(ReflectionKind.TypeAlias) ? context.getSymbolFromReflection(alias) : undefined;
  const type = symbol && context.checker.getDeclaredTypeOfSymbol(symbol);
  if (type?.isUnion() && type.types.every((each) => each.isStringLiteral()))
    alias.comment?.modifierTags.add("@useDeclaredType");
}

export function tidyLiteralUnions(project: ProjectReflection, exported: Iterable<DeclarationReflection>): void {
  const aliases = new Map<string, DeclarationReflection>();
  for (const entry of exported) {
    const { type } = entry;
    if (entry.kindOf(ReflectionKind.TypeAlias) && type?.type === "union" && type.types.every(isString))
      aliases.set(stringsIn(type).join(), entry);
  }
  const visitor = makeRecursiveVisitor({
    union(union) {
      const strings = stringsIn(union);
      const alias = aliases.get(strings.join());
      const isUse = alias && alias.type !== union;
      const shown = isUse ? [ReferenceType.createResolvedReference(alias.name, alias, project)] : strings;
      union.types = [...shown, ...union.types.filter((type) => !isString(type))];
    },
  });
  for (const reflection of Object.values(project.reflections))
    (reflection as DeclarationReflection).type?.visit(visitor);
}
