// Decides what the reference shows of the declarations that TypeDoc has read.
import {
  DeclarationReflection,
  ReflectionKind,
  makeRecursiveVisitor,
  type Comment,
  type SignatureReflection,
  type SomeType,
} from "typedoc";
import { isComputed, spellType } from "./spelling.js";

/** The declaration that a type names, if TypeDoc has read it. */
function declarationOf(type: SomeType | undefined): DeclarationReflection | undefined {
  const target = type?.type === "reference" ? type.reflection : undefined;
  return target instanceof DeclarationReflection ? target : undefined;
}

/** The declarations whose names the reader sees where these types are spelled. */
export function mentionedIn(types: readonly (SomeType | undefined)[]): DeclarationReflection[] {
  const found = new Set<DeclarationReflection>();
  for (const type of types) {
    const shown = spellType(type).split(/\W+/);
    const reference = (each: SomeType): void => {
      const declaration = declarationOf(each);
      if (declaration && shown.includes(declaration.name)) found.add(declaration);
    };
    type?.visit(makeRecursiveVisitor({ reference }));
  }
  return [...found];
}

/** The object literals that make up a type: itself, the parts of an intersection, or what `Readonly` wraps. */
function literalsIn(type: SomeType | undefined): DeclarationReflection[] {
  if (type?.type === "reflection") return [type.declaration];
  if (type?.type === "intersection") return type.types.flatMap(literalsIn);
  return type?.type === "reference" && type.name === "Readonly" ? literalsIn(type.typeArguments?.[0]) : [];
}

/** The ways to call a function, a method, or a property that holds a function. */
export function signaturesOf(declaration: DeclarationReflection): SignatureReflection[] {
  const { signatures, type } = declaration;
  if (signatures) return signatures;
  const isCalled = declaration.kindOf(ReflectionKind.Property) && !declaration.flags.isOptional;
  return isCalled && type?.type === "reflection" ? (type.declaration.signatures ?? []) : [];
}

/** The comment on a declaration, or else on its first signature. */
export function commentOf(declaration: DeclarationReflection): Comment | undefined {
  const signatures = [...signaturesOf(declaration), declaration.getSignature, declaration.setSignature];
  return declaration.comment ?? signatures.find((signature) => signature?.comment)?.comment;
}

export const typesIn = (signature: SignatureReflection): (SomeType | undefined)[] => [
  ...(signature.parameters ?? []).map(({ type }) => type),
  signature.type,
];

export const valueTypeOf = (member: DeclarationReflection): SomeType | undefined =>
  member.type ?? member.getSignature?.type;

/** A property that only tells types apart for tsc, or the `name` that every error has. */
function isIncidental(member: DeclarationReflection): boolean {
  if (!member.kindOf(ReflectionKind.Property)) return false;
  return member.name.startsWith("[") || (member.name === "name" && member.parent?.name.endsWith("Error") === true);
}

/** How many classes up from `owner` a member is first declared. A constructor comes before all. */
function depthOf(name: string, owner: DeclarationReflection): number {
  if (name === "constructor") return Number.MAX_SAFE_INTEGER;
  const base = declarationOf(owner.extendedTypes?.[0]);
  return base?.getChildByName([name]) ? 1 + depthOf(name, base) : 0;
}

/** The exports, and the unexported types that a reader needs in order to follow them. */
export class Surface {
  readonly entries: Set<DeclarationReflection>;

  constructor(readonly exported: ReadonlySet<DeclarationReflection>) {
    this.entries = new Set(exported);
    // The loop also visits what it adds.
    for (const entry of this.entries) {
      for (const mentioned of mentionedIn(this.shownTypesOf(entry))) {
        if (mentioned.comment && !mentioned.kindOf(ReflectionKind.VariableOrProperty) && !isComputed(mentioned.type))
          this.entries.add(mentioned);
      }
    }
  }

  /** The nearest exported types that an entry extends. Their members are not repeated under it. */
  basesOf(entry: DeclarationReflection): DeclarationReflection[] {
    return (entry.extendedTypes ?? []).flatMap((type) => {
      const base = declarationOf(type);
      if (!base) return [];
      return this.exported.has(base) ? [base] : this.basesOf(base);
    });
  }

  /** An entry's own members, and those that it has from unexported bases. */
  membersOf(entry: DeclarationReflection): DeclarationReflection[] {
    const inherited = this.basesOf(entry).flatMap((base) => base.children ?? []);
    const all = [entry, ...literalsIn(entry.type)].flatMap(({ children }) => children ?? []);
    // A class reads from its first base on, and options read from their own members on.
    if (entry.kindOf(ReflectionKind.Class)) all.sort((a, b) => depthOf(b.name, entry) - depthOf(a.name, entry));
    return all.filter((member) => {
      const isOwn = !member.inheritedFrom;
      if (member.kindOf(ReflectionKind.Constructor)) return commentOf(member) !== undefined && this.exported.has(entry);
      if (isIncidental(member)) return false;
      const isInBase = inherited.some(({ name }) => name === member.name);
      return !isInBase || (isOwn && this.hasOwnComment(member, inherited));
    });
  }

  /** TypeDoc gives an override with no comment that of the member which it overrides. */
  private hasOwnComment(member: DeclarationReflection, inherited: readonly DeclarationReflection[]): boolean {
    const textOf = (each: DeclarationReflection): string | undefined => commentOf(each)?.summary[0]?.text;
    const overridden = inherited.find(({ name }) => name === member.name) as DeclarationReflection;
    return textOf(member) !== undefined && textOf(member) !== textOf(overridden);
  }

  private shownTypesOf(entry: DeclarationReflection): (SomeType | undefined)[] {
    return [entry, ...this.membersOf(entry)].flatMap((each) => {
      const signatures = signaturesOf(each);
      if (signatures.length > 0) return signatures.flatMap(typesIn);
      return isComputed(each.type) ? [] : [valueTypeOf(each)];
    });
  }
}
