// Binds enums, typedefs and variables.
import type { EnumDeclaration, ResolvedType, TypedefDeclaration, VariableDeclaration } from "../headers/model.js";
import { matchesName } from "../headers/patterns.js";
import { Unbindable, isPlainChar } from "../headers/type-terms.js";
import { standardKindOf } from "./cpp/spelling.js";
import type { Generator } from "./generator.js";
import { block, docComment, key, literal, type Item } from "./output.js";

/** With `asNumber`, a wide integer is a bigint only if no number holds it. */
export function constantJs(
  value: number | string,
  { kind, size = 0 }: ResolvedType,
  asNumber = false,
): { js: string; ts: string } {
  if (kind === "array") return { js: literal(String(value)), ts: literal(String(value)) };
  if (kind === "pointer")
    return value === 0 ? { js: "null", ts: "null" } : { js: `b.address(${value}n)`, ts: "t.Reference" };
  const isBigint = kind !== "float" && size > 4 && !(asNumber && Number.isSafeInteger(Number(value)));
  const digits = isBigint ? `${value}n` : String(value);
  const js = kind === "bool" ? String(value !== 0) : digits;
  return { js, ts: kind === "float" ? "number" : js };
}

export function bindEnum(g: Generator, declaration: EnumDeclaration): Item {
  const { name, scope, scoped, type } = declaration;
  if (type.unreadable) throw new Unbindable(type.unreadable);
  const constantOf = (value: number | string): { js: string; ts: string } => {
    const plain = constantJs(value, type, g.types.comesAsNumber(type));
    if (!g.types.isTypedEnum(declaration.id)) return plain;
    return {
      js: `${g.types.enumeration(declaration.id)}.of(${plain.js})`,
      ts: `t.Enumerator<${literal(declaration.id)}>`,
    };
  };
  const members = declaration.enumerators
    .filter((each) => !matchesName(g.options.omit ?? [], each.name))
    .map((each) => ({ ...each, ...constantOf(each.value) }));
  for (const member of scoped ? [] : members) {
    if (scope.length === 0 && g.unit.macroTable.replacementOf(member.name) !== undefined) continue;
    if (g.offerValue({ ...member, scope }, member.js, member.ts))
      g.report.constants.push([...scope, member.name].join("::"));
  }
  const local = g.identifiers.take(`enum ${declaration.qualifiedName}`);
  const item = { js: local, local };
  g.statements.push(
    block(
      `const ${local} = Object.freeze({`,
      members.map((member) => `${key(member.name)}: ${member.js},`),
      "});",
    ),
  );
  const lines = members.map((member) => `${docComment(member.comment)}readonly ${key(member.name)}: ${member.ts};`);
  g.declarations.push(
    `${docComment(declaration.comment)}${block(`declare const ${local}: {`, lines, "};")}\ntype ${local} = (typeof ${local})[keyof typeof ${local}];`,
  );
  if (name && g.isCpp) g.offer(scope, name, item);
  if (name && scope.length === 0) g.offerTag("enums", name, item);
  if (name) g.report.types.push(declaration.id);
  return item;
}

/** What a typedef offers if it names a struct, a union or a class. */
function recordItem({ types }: Generator, type: ResolvedType): Item | undefined {
  if (type.kind !== "record") return undefined;
  if (types.isClass(type)) {
    const local = types.bindClass?.(type.canonical);
    return local ? { js: local, local } : undefined;
  }
  const local = types.record(type.canonical);
  return { js: type.ownLayout ? `b.withLayout(${local}, ${type.size}, ${type.align})` : local, local };
}

export function bindTypedef(
  g: Generator,
  typedef: TypedefDeclaration,
  enums: ReadonlyMap<string, Item | undefined>,
): void {
  const { types } = g;
  // A typedef of a function type is used through pointers to it.
  const type: ResolvedType =
    typedef.type.kind === "function"
      ? { ...typedef.type, kind: "pointer", size: 8, inner: typedef.type }
      : typedef.type;
  if (types.isClass(type) && standardKindOf(type)) return;
  const item = recordItem(g, type) ?? enums.get(type.canonical);
  const named = { ...type, typedefs: [typedef.name, ...type.typedefs] };
  if (item) g.offer(typedef.scope, typedef.name, item);
  else g.offerValue(typedef, `b.lazy(() => ${types.js(named)})`, types.typeOfType(named));
  g.report.types.push(typedef.qualifiedName);
}

/** An entry of the shim that gives the address of `expression`. */
export function addGetter(g: Generator, label: string, expression: string): string {
  return g.shim.addEntry(label, (entry) => `${g.linkage}void *${entry}(void) { return (void *)&(${expression}); }`);
}

export function bindVariable(g: Generator, variable: VariableDeclaration): void {
  const { types } = g;
  const { name, type, symbol } = variable;
  // `const char version[]` has no length, but it ends in a NUL.
  const isText = type.kind === "array" && !type.length && isPlainChar(type.inner);
  const isConstant = isText || type.const || (type.kind === "array" && type.inner?.const === true);
  const isWhole = isText || type.size !== undefined;
  // An array with no length is reached through its first element.
  const reached = type.kind === "array" && !isWhole ? (type.inner as ResolvedType) : type;
  const js = isText ? "c.string" : types.js(reached);
  const getter =
    (variable.static || symbol.includes("@")) && addGetter(g, name, `${g.isCpp ? "::" : ""}${variable.qualifiedName}`);
  const facts = [
    isConstant && "constant: true",
    isText && "text: true",
    getter ? `getter: ${literal(getter)}` : symbol !== name && `symbol: ${literal(symbol)}`,
  ].filter(Boolean);
  const cellTs = (): string => {
    if (isText) return "t.Cell<string, never>";
    if (!isWhole) return "t.Cell<unknown, never>";
    return `t.Cell<${types.ts(type, "live")}, ${isConstant ? "never" : types.ts(type, "stored")}>`;
  };
  const factsJs = facts.length > 0 ? `, { ${facts.join(", ")} }` : "";
  if (g.offerValue(variable, `b.variable(${literal(name)}, () => ${js}${factsJs})`, cellTs()))
    g.report.variables.push(variable.qualifiedName);
}
