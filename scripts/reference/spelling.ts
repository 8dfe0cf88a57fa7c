// How the reference spells names, types and signatures.
import {
  ReflectionKind,
  makeRecursiveVisitor,
  type DeclarationReflection,
  type ReferenceType,
  type SignatureReflection,
  type SomeType,
} from "typedoc";

const lineWidth = 110;
/** Longer type arguments are left out. */
const longestType = 60;

const keywords: Partial<Record<ReflectionKind, string>> = {
  [ReflectionKind.Class]: "class",
  [ReflectionKind.Interface]: "interface",
  [ReflectionKind.TypeAlias]: "type",
};

/** The keyword keeps `class ArrayType` and `arrayType` apart, since an anchor has no capitals. */
export function titleOf({ kind, name }: DeclarationReflection): string {
  return keywords[kind] ? `${keywords[kind]} ${name}` : name;
}

/** The anchor that GitHub gives to a heading. */
export const anchorOf = (title: string): string =>
  title
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-");

/** Whether a type is computed from others. Its comment says more to a reader than its definition does. */
export function isComputed(type: SomeType | undefined): boolean {
  let found = false;
  const note = (): void => void (found = true);
  type?.visit(makeRecursiveVisitor({ conditional: note, mapped: note, indexedAccess: note, query: note }));
  return found;
}

const functionIn = (type: SomeType): SignatureReflection | undefined =>
  type.type === "reflection" && !type.declaration.children ? type.declaration.signatures?.[0] : undefined;

export function spellType(type: SomeType | undefined): string {
  if (!type) return "unknown";
  const signature = functionIn(type);
  if (signature) {
    const keyword = signature.kindOf(ReflectionKind.ConstructorSignature) ? "new " : "";
    return `${keyword}(${spellParameters(signature).join(", ")}) => ${spellType(signature.type)}`;
  }
  if (type.type === "union") return type.types.map(spellOperand).join(" | ");
  if (type.type === "intersection") return type.types.map(spellOperand).join(" & ");
  if (type.type === "array") return `${spellOperand(type.elementType)}[]`;
  if (type.type === "typeOperator") return `${type.operator} ${spellType(type.target)}`;
  if (type.type === "reference") return spellReference(type);
  return isComputed(type) && String(type).length > longestType ? "…" : String(type);
}

function spellReference(type: ReferenceType): string {
  const args = (type.typeArguments ?? []).map(spellType).join(", ");
  if (args === "" || args === "ArrayBufferLike") return type.name;
  // The arguments of Promise or Record are what the reader came for. Those of a C type, its forms, never are.
  const isStandard = type.package === "typescript";
  const isHidden = !isStandard && (args.length > longestType || isComputed(type) || /Forms\b/.test(args));
  return `${type.name}<${isHidden ? "…" : args}>`;
}

function spellOperand(type: SomeType): string {
  const hasSeveralParts = (type.type === "union" || type.type === "intersection") && type.types.length > 1;
  return functionIn(type) || hasSeveralParts ? `(${spellType(type)})` : spellType(type);
}

/** The type of something optional, whose question mark already says that it may be undefined. */
export const spellOptionalType = (type: SomeType | undefined): string => spellType(type).replace(/ \| undefined$/, "");

export const spellTypeParameters = ({ typeParameters }: DeclarationReflection | SignatureReflection): string =>
  typeParameters?.length ? `<${typeParameters.map(({ name }) => name).join(", ")}>` : "";

function spellParameters({ parameters = [] }: SignatureReflection): string[] {
  return parameters.map(({ name, flags, defaultValue, type }) => {
    if (flags.isRest) return `...${name}: ${spellType(type)}`;
    return flags.isOptional || defaultValue ? `${name}?: ${spellOptionalType(type)}` : `${name}: ${spellType(type)}`;
  });
}

export function spellSignature(name: string, signature: SignatureReflection): string {
  const parameters = spellParameters(signature);
  const isConstructor = signature.kindOf(ReflectionKind.ConstructorSignature);
  const head = name + spellTypeParameters(signature);
  const result = isConstructor ? "" : `: ${spellType(signature.type)}`;
  const line = `${head}(${parameters.join(", ")})${result}`;
  return line.length <= lineWidth ? line : `${head}(\n${parameters.map((each) => `  ${each},\n`).join("")})${result}`;
}

/** A union too long for one line is filled over several. */
export function spellDefinition(head: string, type: SomeType): string {
  const lines = [head];
  const parts = type.type === "union" ? type.types.map(spellOperand) : [spellType(type)];
  parts.forEach((part, index) => {
    const piece = index === 0 ? ` ${part}` : ` | ${part}`;
    if (index > 0 && lines[lines.length - 1].length + piece.length > lineWidth) lines.push(" ");
    lines[lines.length - 1] += piece;
  });
  return lines.join("\n");
}
