// The constructors of one class: those that it declares or inherits, and those that C++ supplies.
import type { ClassDescription } from "../../headers/cpp-classes.js";
import type { ResolvedType, RoutineDeclaration } from "../../headers/model.js";
import type { Generator } from "../generator.js";
import { linkParameter } from "./entries.js";
import type { Marshaller } from "./marshal.js";
import { describeRoutine } from "./names.js";
import { madeResult, newDirector } from "./open-calls.js";
import { OverloadSet, addOverloads } from "./overloads.js";
import { bare } from "./spelling.js";

type Constructor = Pick<RoutineDeclaration, "name" | "params" | "variadic">;

const referenceTo = (inner: ResolvedType): ResolvedType => ({
  ...inner,
  kind: "reference",
  inner,
  const: false,
  template: undefined,
  size: undefined,
  spelling: `const ${inner.spelling} &`,
  canonical: `const ${inner.canonical} &`,
});

/** Whether it is a copy or move constructor of the class `id`. */
const takesOnly = ({ params }: Constructor, id: string): boolean =>
  params.length === 1 && params[0].type.kind === "reference" && params[0].type.inner?.canonical === id;

const isInherited = ({ scope }: RoutineDeclaration, { name }: ClassDescription): boolean => scope.at(-1) !== name;

/** libclang lists a base's copy constructor among the inherited ones, but C++ does not inherit that. */
const copiesBase = (routine: RoutineDeclaration, description: ClassDescription): boolean =>
  isInherited(routine, description) && description.bases.some((base) => takesOnly(routine, base.name));

/** The default and copy constructors that clang says the class has, and that are not among the `declared` ones. */
function suppliedConstructors(
  g: Generator,
  description: ClassDescription,
  declared: readonly RoutineDeclaration[],
  isForDirector: boolean,
): Constructor[] {
  const { id, name, type, traits } = description;
  const supplied: Constructor[] = [];
  // An abstract class cannot be made alone, so only its declarations say whether a subclass can make it.
  const isDefaultable =
    traits?.defaultable || (isForDirector && declared.every((each) => isInherited(each, description)));
  const declaresDefault = declared.some(({ params }) => params.every((param) => param.default !== undefined));
  if (isDefaultable && !declaresDefault) supplied.push({ name, params: [], variadic: false });

  const isCopyable = traits?.copyable && (g.canAskLater || !description.pointers().hasUniquePointers);
  const declaresCopy = declared.some((each) => takesOnly(each, id) && !each.params[0].type.rvalue);
  if (isCopyable && !declaresCopy) {
    const other = { name: "other", type: referenceTo({ ...type, spelling: name, const: true }) };
    supplied.push({ name, params: [other], variadic: false });
  }
  return supplied;
}

/** With `director`, they make that subclass in the class's place, and so the protected ones can be used too. */
export function writeConstructors(
  marshaller: Marshaller,
  description: ClassDescription,
  director?: string,
): OverloadSet {
  const { g } = marshaller;
  const { type } = description;
  const isForDirector = director !== undefined;
  const { routines, hasTemplates } = description.constructors();
  const declared = routines.filter((each) => !copiesBase(each, description));
  const supplied = suppliedConstructors(g, description, declared, isForDirector);
  const isUsable = ({ deleted, access = "public" }: RoutineDeclaration): boolean =>
    !deleted && (access === "public" || (isForDirector && access === "protected"));

  const set = new OverloadSet(hasTemplates);
  const result = madeResult(marshaller, type, isForDirector);
  const call = (args: string[]): string =>
    isForDirector ? newDirector(director, args) : `new ${bare(type)}(${args.join(", ")})`;
  /** Only one that has a label is listed in the report. */
  const add = (routine: Constructor, label?: string): void =>
    g.attempt("routine", label, () => {
      addOverloads(set, marshaller, { routine, leading: isForDirector ? [linkParameter] : [], result, call });
      if (label) g.report.routines.push(label);
    });
  for (const routine of declared.filter(isUsable)) add(routine, isForDirector ? undefined : describeRoutine(routine));
  for (const routine of supplied) add(routine);
  return set;
}
