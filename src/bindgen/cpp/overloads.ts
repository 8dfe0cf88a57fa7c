// Declared functions, fields and variables, as the overloads that the run time chooses among.
import type { Datum } from "../../headers/cpp-lookup.js";
import type { ResolvedType, RoutineDeclaration } from "../../headers/model.js";
import { isSpellable } from "../../headers/type-terms.js";
import { NeedsClang } from "../draft.js";
import type { BindingOptions } from "../options.js";
import { block, literal, parameterNames, type TsSignature } from "../output.js";
import { objectMark, outputMark } from "./call-text.js";
import { overloadJs, writeEntry, type Entry, type Input, type Output } from "./entries.js";
import type { Marshaller } from "./marshal.js";
import { parameterList } from "./names.js";
import { bare, cppType, standardKindOf } from "./spelling.js";
import { voidResult, type Marshal } from "./wires.js";

/** A declared overload also has its parameters' types one by one. */
type OverloadSignature = TsSignature & { paramTypes?: string[] };

/** The overloads of one name. */
export class OverloadSet {
  readonly overloads: string[] = [];
  readonly signatures: OverloadSignature[] = [];

  constructor(public hasTemplates = false) {}

  get isEmpty(): boolean {
    return this.overloads.length === 0 && !this.hasTemplates;
  }

  addSignature(signature: OverloadSignature): void {
    if (!this.signatures.some(({ params }) => params === signature.params)) this.signatures.push(signature);
  }

  get js(): string {
    const all = [...new Set(this.overloads), ...(this.hasTemplates ? ["{ template: true }"] : [])];
    return block(
      "[",
      all.map((each) => `${each},`),
      "]",
    );
  }
}

type Declared = Pick<RoutineDeclaration, "name" | "params" | "variadic" | "comment"> & { qualifiedName?: string };

/** The positions of the parameters that the option `outputs` names. Another overload may have what this one lacks. */
export function outputPositions(
  { outputs = {} }: BindingOptions,
  { name, qualifiedName = name, params }: Declared,
): number[] {
  const wanted = Object.keys(outputs)
    .filter((each) => qualifiedName === each || qualifiedName.endsWith(`::${each}`))
    .flatMap((each) => outputs[each]);
  const isWritable = ({ kind, inner }: ResolvedType): boolean =>
    (kind === "pointer" || kind === "reference") &&
    !inner?.const &&
    inner?.kind !== "void" &&
    inner?.kind !== "function";
  return params.flatMap(({ name: own, type }, index) => {
    const isNamed = wanted.some((which) => which === index || (own !== "" && (which === own || `__${which}` === own)));
    return isNamed && isWritable(type) ? [index] : [];
  });
}

export function outputOf(marshaller: Marshaller, type: ResolvedType): Output {
  const inner = type.inner as ResolvedType;
  return { type: bare(inner), isPointer: type.kind === "pointer", back: marshaller.marshal(inner, "result") };
}

/** A standard type that a parameter's class may be made from: a vector of its elements, or a function of its signature. */
function sourceOf({ g }: Marshaller, parameter: ResolvedType): ResolvedType | undefined {
  const type = parameter.inner && parameter.kind !== "enum" ? parameter.inner : parameter;
  const isArray = parameter.kind === "pointer" && type.const && (type.kind === "pointer" || g.types.isClass(type));
  const element = isArray ? type : type.template?.args.at(0);
  if (
    !element ||
    (!isArray && (parameter.kind === "pointer" || standardKindOf(type))) ||
    !isSpellable(element.canonical)
  )
    return undefined;
  if (isArray) return instanceOf("tsllvm::Items", element);
  return instanceOf(element.kind === "function" ? "std::function" : "std::vector", element);
}

function instanceOf(name: string, element: ResolvedType): ResolvedType {
  const canonical = `${name}<${element.kind === "function" ? element.canonical : bare(element)}>`;
  const flags = { const: false, volatile: false, restrict: false, typedefs: [] };
  return {
    ...flags,
    kind: "record",
    spelling: canonical,
    canonical,
    template: { name, args: [{ ...element, const: false }] },
  };
}

/** What clang needs in order to try a declared overload with arguments that must be converted. */
function factsForClang(
  marshaller: Marshaller,
  types: readonly ResolvedType[],
  outputs: readonly number[],
  asObjects: boolean,
): string[] {
  const spelled = types.map((type, index) => {
    if (outputs.includes(index)) return `${outputMark}${cppType(type)}`;
    return `${asObjects && marshaller.alsoTakesObject(type) ? objectMark : ""}${cppType(type)}`;
  });
  const sources = types
    .filter((_, index) => !outputs.includes(index))
    .flatMap((type, index) => {
      const source = sourceOf(marshaller, type);
      if (!source) return [];
      const marshal = marshaller.g.attempt("type", undefined, () => marshaller.marshal(source, "argument"));
      if (!marshal || marshal.isObject) return [];
      return [`${index}: [${literal(`const ${source.canonical} &`)}, ${marshal.js}]`];
    });
  return [`types: ${JSON.stringify(spelled)}`, ...(sources.length > 0 ? [`via: { ${sources.join(", ")} }`] : [])];
}

type Form = Omit<Entry, "label" | "params"> & { routine: Declared; facts?: readonly string[] };

/** JavaScript sees one C++ function once for each number of arguments that it may be given. */
export function addOverloads(set: OverloadSet, marshaller: Marshaller, { routine, facts = [], ...entry }: Form): void {
  const { g } = marshaller;
  const { params, comment } = routine;
  // What goes through `...` has the types that clang is asked about.
  if (routine.variadic) set.hasTemplates = true;
  if (routine.variadic && !g.canAskLater) throw new NeedsClang("it is variadic; list its calls in the option calls");
  const names = parameterNames(params);
  const outputs = outputPositions(g.options, routine);
  const required = params.findLastIndex((param, index) => param.default === undefined || outputs.includes(index)) + 1;
  const write = (count: number, asObjects: boolean): void => {
    const types = params.slice(0, count).map(({ type }) => type);
    const slots = types.map((type, index): Input | Output => {
      if (outputs.includes(index)) return outputOf(marshaller, type);
      return {
        name: names[index],
        marshal: marshaller.marshal(type, "argument", asObjects && marshaller.alsoTakesObject(type)),
      };
    });
    const written = writeEntry(g, { ...entry, label: routine.name, params: slots });
    const more = g.canAskLater ? factsForClang(marshaller, types, outputs, asObjects) : [];
    set.overloads.push(overloadJs(parameterList(routine), ...written.facts, ...facts, ...more));
    const inputs = slots.filter((slot) => "marshal" in slot);
    const inTs = inputs.map((slot) => `${slot.name}${slots.indexOf(slot) < required ? "" : "?"}: ${slot.marshal.tsIn}`);
    const paramTypes = inputs.map(({ marshal }) => marshal.tsIn);
    signatures.set(asObjects, { params: inTs.join(", "), paramTypes, result: written.tsResult, comment });
  };
  const signatures = new Map<boolean, OverloadSignature>();
  for (let count = required; count <= params.length; count++) {
    // A default argument that cannot cross can still be left out.
    if (count === required) write(count, false);
    else g.attempt("routine", undefined, () => write(count, false));
    if (params.slice(0, count).some(({ type }) => marshaller.alsoTakesObject(type)))
      g.attempt("routine", undefined, () => write(count, true));
  }
  for (const signature of signatures.values()) set.addSignature(signature);
}

function getterResult(marshaller: Marshaller, { kind, type }: Pick<Datum, "kind" | "type">): Marshal {
  const { types } = marshaller.g;
  if (type.kind === "array" && type.length && type.inner && types.isClass(type.inner)) {
    const [element, list] = [cppType(type.inner), marshaller.marshal(instanceOf("std::vector", type.inner), "view")];
    return { ...list, toWire: (x) => list.toWire(`tsllvm::Span<${element}>{${type.length}, ${x}}`) };
  }
  if (type.kind === "array") {
    const forms = { js: `b.cpp.array(${types.js(type)})`, wire: "void *", tsIn: "", tsOut: types.ts(type, "live") };
    return { ...forms, fromWire: String, toWire: (x) => `(void *)&${x}` };
  }
  if (type.kind !== "record") return marshaller.marshal(type, "result");
  if (kind === "variable" && type.const) {
    // It may lie in memory that cannot be written.
    if (!types.isClass(type)) return marshaller.marshal(type, "result");
    if (!standardKindOf(type)) return marshaller.object(type, "reference", "result", true);
  }
  return marshaller.marshal({ ...type, kind: "reference", inner: type, rvalue: false, template: undefined }, "result");
}

export interface Accessors {
  /** The getter, and then the setters. */
  set: OverloadSet;
  out: string;
  input: string | undefined;
  comment: string | undefined;
}

/** A variable or a field is read and written by a pair of functions, so that clang finds it. */
export function writeAccessors(
  marshaller: Marshaller,
  datum: Datum,
  place: string,
  entry: Pick<Entry, "leading" | "within">,
  facts: readonly string[] = [],
): Accessors {
  const { name, type } = datum;
  const result = getterResult(marshaller, datum);
  const [getter, setter] = [new OverloadSet(), new OverloadSet()];
  const reading = { name, params: [], variadic: false };
  addOverloads(getter, marshaller, { ...entry, routine: reading, result, facts, call: () => place });
  const writing = { name: `set ${name}`, params: [{ name: "value", type }], variadic: false };
  const call = ([value]: string[]): string => `${place} = ${value}`;
  if (!type.const && type.kind !== "reference" && type.kind !== "array")
    marshaller.g.attempt("field", undefined, () =>
      addOverloads(setter, marshaller, { ...entry, routine: writing, result: voidResult, facts, stores: true, call }),
    );
  getter.overloads.push(...setter.overloads);
  const inputs = setter.signatures.flatMap(({ paramTypes = [] }) => paramTypes);
  return {
    set: getter,
    comment: datum.comment,
    out: result.tsOut,
    input: inputs.length > 0 ? inputs.join(" | ") : undefined,
  };
}
