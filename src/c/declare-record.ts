// Structs and unions that are declared by hand, with `c.struct` and `c.union`.
import { listSome } from "../codegen/optimize.js";
import { checkOptions } from "../ir/errors.js";
import { refuse } from "../runtime/conversions.js";
import { CArrayType } from "./arrays.js";
import { fieldAt, flexibleOf, type Field } from "./fields.js";
import { Anonymous, BitField, layOut, typeOfMember, type Member, type RecordOptions } from "./layout.js";
import { RecordType, type RecordForms } from "./records.js";
import { checkPowerOfTwo, isInteger, newIdentity } from "./scalars.js";
import { checkComplete, type CType, type TypeNames } from "./type.js";

function checkMembers(kind: "struct" | "union", entries: [string, Member][]): void {
  entries.forEach(([name, member], index) => {
    // JavaScript would move a key that is a number to the front.
    if (/^\d/.test(name)) throw new TypeError(`a field cannot be called "${name}"`);
    const type = checkComplete(`the field "${name}"`, typeOfMember(member));
    if (member instanceof Anonymous && !(type instanceof RecordType))
      throw new TypeError(`only a struct or union can be anonymous; got ${type}`);
    const flexible = flexibleOf(fieldAt(name, type, 0));
    if (flexible && (kind === "union" || index < entries.length - 1))
      throw new TypeError(`the flexible array "${name}" must be a struct's last field`);
    if (
      flexible?.countedBy !== undefined &&
      !entries.some(([key, each]) => key === flexible.countedBy && isInteger(typeOfMember(each)))
    ) {
      throw new TypeError(`"${name}" is counted by "${flexible.countedBy}", which is not an integer field`);
    }
  });
}

/** C for the same record, with assertions by which clang checks our layout. */
function defineInC(
  kind: string,
  members: Member[],
  options: RecordOptions,
  bitOffsets: number[],
  name: string,
  source: TypeNames,
): string {
  const lines = members.map((member, index) => {
    const type = typeOfMember(member);
    if (member instanceof BitField)
      return `${source.typeName(type)} ${member.isNamed ? `f${index}` : ""}: ${member.width};`;
    return type instanceof CArrayType && type.flexible
      ? `${source.typeName(type.element)} f${index}[];`
      : `${source.typeName(type)} f${index};`;
  });
  const attributes = [options.packed && "packed", options.align && `aligned(${options.align})`].filter(Boolean).join();
  const checks = members.map((member, index) =>
    member instanceof BitField
      ? ""
      : `_Static_assert(__builtin_offsetof(${name}, f${index}) == ${bitOffsets[index] / 8}, "clang puts a field elsewhere");`,
  );
  const definition = `typedef ${kind} __attribute__((${attributes})) { ${lines.join(" ")} } ${name};`;
  return `${options.pack ? `#pragma pack(push, ${options.pack})\n${definition}\n#pragma pack(pop)` : definition}\n${checks.join(" ")}`;
}

export function declareRecord<Members extends Record<string, Member>>(
  kind: "struct" | "union",
  declared: Members,
  options: RecordOptions,
): RecordType<RecordForms<Members>> {
  checkOptions(`c.${kind}`, options, ["name", "packed", "pack", "align"]);
  if (typeof declared !== "object" || declared === null || Array.isArray(declared))
    refuse(`the fields of c.${kind}`, "an object", declared);
  for (const key of ["pack", "align"] as const) if (options[key] !== undefined) checkPowerOfTwo(key, options[key]);
  if (options.pack && (options.packed || options.pack > 16))
    throw new RangeError("pack is from 1 to 16, and does not go with packed");
  const entries = Object.entries(declared);
  checkMembers(kind, entries);
  const members = entries.map(([, member]) => member);
  const { bitOffsets, size, align } = layOut(kind === "union", members, options);
  const fields = entries.flatMap(([name, member], index): Field[] => {
    if (member instanceof BitField)
      return member.isNamed ? [fieldAt(name, member.type, bitOffsets[index], member.width)] : [];
    if (!(member instanceof Anonymous)) return [fieldAt(name, member as CType, bitOffsets[index])];
    return (member.inner as RecordType).fields.map((field) => ({
      ...field,
      offset: field.offset + bitOffsets[index] / 8,
    }));
  });
  const repeated = fields.find((field, index) => fields.findIndex(({ name }) => name === field.name) < index);
  if (repeated) throw new TypeError(`the field "${repeated.name}" is declared twice`);
  const name = `${kind} ${options.name ?? `{ ${listSome(fields.map((field) => field.name))} }`}`;
  const copiedOptions = { ...options };
  return new RecordType(
    name,
    size,
    align,
    newIdentity(),
    () => fields,
    (typeName, source) => defineInC(kind, members, copiedOptions, bitOffsets, typeName, source),
  );
}
