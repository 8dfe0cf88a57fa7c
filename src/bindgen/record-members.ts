// The members of a struct or union, as C code sees them.
import type { RecordShape } from "../c/records.js";
import type { FieldDeclaration, RecordDeclaration, ResolvedType } from "../headers/model.js";
import { Unbindable, flatFields, isSpellable } from "../headers/type-terms.js";
import type { TranslationUnit } from "../headers/unit.js";
import type { Draft } from "./draft.js";
import { block, literal } from "./output.js";

function stepInto(unit: TranslationUnit, outer: FieldDeclaration, step: string | number): FieldDeclaration | undefined {
  const { type, bitOffset } = outer;
  if (typeof step === "number") {
    const element = type.kind === "array" && step < (type.length ?? 0) ? type.inner : undefined;
    return element && { ...outer, type: element, bitOffset: bitOffset + 8 * step * (element.size as number) };
  }
  const fields = type.kind === "record" ? flatFields(unit.record(type.canonical), unit.record) : [];
  const field = fields.find(({ name }) => name === step);
  return field && { ...field, bitOffset: bitOffset + field.bitOffset };
}

/** The macros that lead from `fields` to a part of the record, such as `st_mtime`, each as a field of that name. */
function macroFields(unit: TranslationUnit, fields: readonly FieldDeclaration[]): FieldDeclaration[] {
  return fields.flatMap((field) =>
    unit.macroTable.startingAtField(field.name).flatMap(({ name, path }) => {
      let part: FieldDeclaration | undefined = field;
      for (const step of path.slice(1)) part &&= stepInto(unit, part, step);
      return part ? [{ ...part, name }] : [];
    }),
  );
}

/** The members in the order that an initialiser fills them. */
function shapeOf(unit: TranslationUnit, record: RecordDeclaration): RecordShape {
  const members = record.fields.flatMap(({ name, type }): RecordShape["members"] => {
    if (name !== "") return [name];
    return type.kind === "record" ? [shapeOf(unit, unit.record(type.canonical))] : [];
  });
  return record.kind === "union" ? { union: true, members } : { members };
}

/** The fields that can be bound, the macros that act as further ones, and the arguments that describe both to `b.record`. */
export function recordMembers(
  g: Draft,
  record: RecordDeclaration,
  name: string,
  typeJs: (type: ResolvedType) => string,
): { fields: FieldDeclaration[]; aliases: FieldDeclaration[]; js: string } {
  const declared = flatFields(record, g.unit.record);
  const macros = macroFields(g.unit, declared);
  const rows = new Map<FieldDeclaration, string>();
  const bind = (field: FieldDeclaration): boolean | undefined =>
    g.attempt("field", `${name}.${field.name}`, () => {
      if (macros.some((macro) => macro.name === field.name && macro !== field))
        throw new Unbindable("a macro of its name leads to another field");
      const place = [field.bitOffset, field.bitWidth].filter((each) => each !== undefined);
      rows.set(field, `[${literal(field.name)}, ${typeJs(field.type)}, ${place.join(", ")}],`);
      return true;
    });
  const [fields, aliases] = [declared.filter(bind), macros.filter(bind)];
  for (const alias of aliases) g.fieldMacros.add(alias.name);
  const isInOrder = record.kind !== "union" && record.fields.every((field) => rows.has(field));
  const facts = [
    `size: ${record.size}, align: ${record.align}`,
    isSpellable(record.id) && !g.isCpp && `spelling: ${literal(record.id)}`,
    !isInOrder && `shape: ${JSON.stringify(shapeOf(g.unit, record))}`,
  ];
  const lists = (aliases.length > 0 ? [fields, aliases] : [fields]).map((list) =>
    block(
      "() => [",
      list.map((field) => rows.get(field) as string),
      "]",
    ),
  );
  return { fields, aliases, js: `{ ${facts.filter(Boolean).join(", ")} }, ${lists.join(", ")}` };
}
