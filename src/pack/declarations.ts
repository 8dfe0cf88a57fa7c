// The TypeScript types of what a package exports.
import { Identifiers, key } from "../bindgen/output.js";
import type { ScalarSignature } from "../compiler/boundary/elementwise.js";
import { arrayNames, type PlainType } from "../compiler/boundary/plain-checks.js";
import type { Plan } from "../compiler/boundary/plan.js";
import { pathOf, prototypeChain } from "../compiler/front/realms.js";
import { isHidden } from "../compiler/hir/fields.js";
import type { ResultRecipe } from "../compiler/hir/recipe.js";
import { allElements, has, isOnly, type Family, type Member, type Shape, type Type } from "../compiler/hir/types.js";
import { isIdentifier } from "../runtime/conversions.js";
import { isObject, viewKindOf } from "../testing/data.js";
import type { CompiledFunction, Form } from "./runtime/format.js";
import { constructorOf } from "./values.js";

/** Besides typed arrays, the types that declarations refer to by name. */
const typesInUse = "Array ArrayBuffer ArrayBufferLike ArrayBufferView ArrayLike DataView Error Promise Reference".split(
  " ",
);

const union = (types: readonly string[]): string => [...new Set(types)].join(" | ") || "never";
const arrayOf = (type: string): string => (/^\w+(\[])*$/.test(type) ? `${type}[]` : `Array<${type}>`);
const deferredText = ({ becomes }: Family): string => (becomes === "error" ? "Error" : "string");
/** What lies deeper than this is declared as `unknown`. */
const deepest = 6;
const objectOf = (fields: readonly string[]): string => (fields.length > 0 ? `{ ${fields.join("; ")} }` : "object");

/** What an instance inherits from its class. Nothing here knows the types of that. */
function inheritedBy({ prototype = null }: Family, fields: readonly (readonly [name: string, unknown])[]): string[] {
  const names = prototypeChain(prototype).flatMap((each) => (pathOf(each) ? [] : Object.getOwnPropertyNames(each)));
  return [...new Set(names)]
    .filter((name) => name !== "constructor" && !fields.some(([own]) => own === name))
    .map((name) => `${key(name)}: any`);
}

/** Gives the type of an argument that must be an instance of a class. `fields` is the type that its fields alone have. */
export type ClassNamer = (className: string, fields: string) => string;

/** An interface for each class among the arguments, and another wherever the code uses other fields of it. */
export class ClassInterfaces {
  readonly declarations: string[] = [];
  private readonly names = new Map<string, string>();
  private readonly taken: Set<string>;

  constructor(exported: readonly string[]) {
    this.taken = new Set([...exported, ...Object.values(arrayNames), ...typesInUse]);
  }

  readonly nameFor: ClassNamer = (className, fields) => {
    const known = this.names.get(`${className} ${fields}`);
    if (known) return known;
    // TypeScript's own words, which cannot name an interface, all start in lower case.
    const stem = isIdentifier(className) ? className[0].toUpperCase() + className.slice(1) : "Instance";
    let name = stem;
    for (let count = 2; this.taken.has(name); count++) name = `${stem}${count}`;
    this.taken.add(name);
    this.names.set(`${className} ${fields}`, name);
    const quoted = JSON.stringify(className).replaceAll("*/", "*\\/");
    this.declarations.push(
      `/** An instance of a class named ${quoted}. A plain object is refused, even if it has these fields. */\n` +
        `interface ${name} ${fields === objectOf([]) ? "{}" : fields}\n`,
    );
    return name;
  };
}

/** `around` has the shapes that this one lies in. An argument needs only the fields that the code touches. */
function shapeText(shape: Shape, around: readonly Shape[], nameFor?: ClassNamer): string {
  const { family, usedSlots } = shape;
  if (family.kind === "deferred") return deferredText(family);
  if (around.includes(shape) || around.length > deepest || family.kind === "closure") return "unknown";
  const inner = (type: Type): string => typeText(type, [...around, shape], nameFor);
  if (family.kind === "array") {
    const elements = shape.slots.get(allElements)?.type ?? [];
    return arrayOf(elements.length > 0 ? inner(elements) : "unknown");
  }
  const fields = usedSlots.filter(([field, { type }]) => !isHidden(field) && type.some(({ kind }) => kind !== "hole"));
  const own = fields.map(([field, { type }]) => `${key(field)}${has(type, "hole") ? "?" : ""}: ${inner(type)}`);
  if (!shape.host) return objectOf([...own, ...inheritedBy(family, fields)]);
  const owner = family.prototype && !pathOf(family.prototype) && constructorOf(family.prototype);
  return owner && nameFor ? nameFor(owner.name, objectOf(own)) : objectOf(own);
}

function memberText(member: Member, around: readonly Shape[], nameFor?: ClassNamer): string[] {
  if (member.kind === "heap") return [shapeText(member.shape.merged, around, nameFor)];
  if (member.kind === "typedArray") return [member.key];
  if (member.kind === "hole") return [];
  const names: Partial<Record<string, string>> = {
    known: "unknown",
    buffer: "ArrayBufferLike",
    dataView: "DataView",
    missing: "undefined",
  };
  return [names[member.kind] ?? member.kind];
}

/** As in TypeScript, a read that may be out of bounds has the type of the elements. */
function typeText(type: Type, around: readonly Shape[] = [], nameFor?: ClassNamer): string {
  const present = type.length > 1 ? type.filter(({ kind }) => kind !== "missing") : type;
  return union(present.flatMap((member) => memberText(member, around, nameFor)));
}

function resultText(recipe: ResultRecipe, types: readonly Type[]): string {
  if (typeof recipe === "number") return typeText(types[recipe] ?? []);
  const { family, fields } = recipe;
  if (family.make) return deferredText(family);
  if (family.kind === "array") return `[${fields.map(([, part]) => resultText(part, types)).join(", ")}]`;
  const own = fields.map(([name, part]) => `${key(name)}: ${resultText(part, types)}`);
  return objectOf([...own, ...inheritedBy(family, fields)]);
}

/** Parameters with their types. Those after the first `required` are optional. */
function listOf(types: readonly string[], names: readonly string[], required = types.length): string[] {
  const identifiers = new Identifiers();
  // Identifiers renames b, c and t, which generated bindings use themselves. Here they are free.
  const nameAt = (index: number): string =>
    identifiers.take(names[index] || `argument${index + 1}`).replace(/^([bct])_$/, "$1");
  return types.map((type, index) => `${nameAt(index)}${index < required ? "" : "?"}: ${type}`);
}

export function parameterList(
  { entry, places, count }: Plan,
  names: readonly string[],
  nameFor: ClassNamer,
  declared?: readonly PlainType[],
): string {
  const [self, ...params] = entry.params;
  const types = params.map((type, index) =>
    declared?.[index] === "i64" || declared?.[index] === "u64" ? "bigint | number" : typeText(type, [], nameFor),
  );
  const required = count ?? params.findLastIndex((type) => !isOnly(type, "undefined")) + 1;
  const list = listOf(types, names, required);
  return [...(places[0] ? [`this: ${typeText(self, [], nameFor)}`] : []), ...list].join(", ");
}

type Overload = readonly [params: string, result: string];

function callable(overloads: readonly Overload[], hasAsync: boolean, isDisposable: boolean): string {
  const calls = overloads.map(([params, result]) => `(${params}): ${result}`);
  const asyncs = hasAsync ? overloads.map(([params, result]) => `async(${params}): Promise<${result}>`) : [];
  const members = new Set([...calls, ...asyncs, ...(isDisposable ? ["dispose(): void"] : [])]);
  return `{\n${[...members].map((member) => `  ${member};\n`).join("")}}`;
}

export function compiledType(
  plans: readonly Plan[],
  { paramNames, params: declared }: CompiledFunction,
  nameFor: ClassNamer,
  hasAsync: boolean,
): string {
  const results = new Map<string, string[]>();
  for (const plan of plans) {
    const params = parameterList(plan, paramNames, nameFor, declared);
    results.set(params, [...(results.get(params) ?? []), resultText(plan.result, plan.entry.results)]);
  }
  return callable(
    [...results].map(([params, each]) => [params, union(each).replace(/^undefined$/, "void")]),
    hasAsync,
    true,
  );
}

export function vectorizedType({ names, params, returns }: ScalarSignature): string {
  const scalar = (type: string): string => ({ bool: "boolean", i64: "bigint", u64: "bigint" })[type] ?? "number";
  const array = (type: ScalarSignature["returns"]): string => arrayNames[type === "bool" ? "u8" : type];
  const mixed = params.map((type) => `${scalar(type)} | ${array(type)}`);
  const withOutput = listOf([...mixed, array(returns)], [...names, "output"], params.length);
  return callable(
    [
      [listOf(params.map(scalar), names).join(", "), scalar(returns)],
      [withOutput.join(", "), array(returns)],
    ],
    false,
    true,
  );
}

function formText(form: Form, isArgument: boolean): string {
  switch (form.kind) {
    case "integer":
      if (form.bits <= 32) return "number";
      return isArgument ? "bigint | number" : "bigint";
    case "float":
      return "number";
    case "string":
      return "string | null";
    case "pointer":
      return union([...(isArgument ? (form.arrays ?? ["ArrayBufferView"]) : []), "Reference", "null"]);
    case "struct":
      return `${isArgument ? "readonly " : ""}[${form.fields.map((field) => formText(field, isArgument)).join(", ")}]`;
    case "list":
      return isArgument ? `ArrayLike<${formText(form.element, true)}>` : arrayOf(formText(form.element, false));
    default:
      return form.kind;
  }
}

export function engineType(params: readonly Form[], names: readonly string[], result: Form): string {
  const list = listOf(
    params.map((form) => formText(form, true)),
    names,
  );
  return callable([[list.join(", "), formText(result, false)]], true, false);
}

/** `known` has the types of the compiled functions. */
export function constantType(
  value: unknown,
  known: ReadonlyMap<unknown, string>,
  around: readonly unknown[] = [],
): string {
  if (!isObject(value)) return value === null ? "null" : typeof value;
  if (known.has(value)) return known.get(value) as string;
  if (ArrayBuffer.isView(value)) return viewKindOf(value).replace(/^Buffer$/, "Uint8Array");
  if (value instanceof ArrayBuffer || value instanceof SharedArrayBuffer) return "ArrayBuffer";
  if (around.includes(value) || around.length > deepest) return "unknown";
  const inner = (part: unknown): string => constantType(part, known, [...around, value]);
  if (Array.isArray(value)) return arrayOf(value.length > 0 ? union(Array.from(value, inner)) : "unknown");
  return objectOf(Object.entries(value).map(([name, part]) => `${key(name)}: ${inner(part)}`));
}

const referenceType = `/** An address that a function has given, to be passed to another. */
interface Reference {
  readonly [brand]: true;
}
declare const brand: unique symbol;
`;

export function printDeclarations(types: ReadonlyMap<string, string>, interfaces: ClassInterfaces): string {
  const identifiers = new Identifiers();
  for (const taken of ["Reference", "brand"]) identifiers.take(taken);
  const lines = [...types].map(([name, type]) => {
    const local = identifiers.take(name);
    if (local === name) return `export declare const ${name}: ${type};\n`;
    return `declare const ${local}: ${type};\nexport { ${local} as ${exportName(name)} };\n`;
  });
  const needsReference = lines.some((line) => /\bReference\b/.test(line));
  return [...lines, ...interfaces.declarations, ...(needsReference ? [referenceType] : []), "export {};\n"].join("\n");
}

export const exportName = (name: string): string => (isIdentifier(name) ? name : JSON.stringify(name));

export const machineDeclarations = `/** The code that has been loaded, such as \`"linux-x64-avx2"\` or \`"wasm"\`. */
export declare const target: string;

/** A zeroed typed array that calls never copy, even in WebAssembly. There it lasts until it is given to \`free\`. */
export declare function allocate<Made extends ArrayBufferView>(kind: { readonly prototype: Made; readonly BYTES_PER_ELEMENT: number }, length: number): Made;

/** Gives back an array from \`allocate\`. Neither it nor a view of it may be used afterwards. */
export declare function free(array: ArrayBufferView): void;
`;
