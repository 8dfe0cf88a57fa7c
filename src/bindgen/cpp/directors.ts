// A director is a C++ subclass whose virtual methods call JavaScript, through the callbacks in its instance's link.
import type { ClassDescription } from "../../headers/cpp-classes.js";
import { isConversionName } from "../../headers/cpp-names.js";
import { CppReader } from "../../headers/cpp-reader.js";
import type { RoutineDeclaration } from "../../headers/model.js";
import { Unbindable } from "../../headers/type-terms.js";
import { definitionName } from "../definition-names.js";
import { block, literal } from "../output.js";
import { linkWords } from "../runtime/shim-protocol.js";
import { writeConstructors } from "./constructors.js";
import { addPointerEntry } from "./entries.js";
import type { Marshaller } from "./marshal.js";
import { describeRoutine, jsNamesOf, virtualKeyOf } from "./names.js";
import type { OverloadSet } from "./overloads.js";
import { scriptCall } from "./script-calls.js";
import { cppType } from "./spelling.js";

interface Virtual {
  method: RoutineDeclaration;
  /** The class that has its last overrider. */
  owner: ClassDescription;
  /** A subclass cannot call it, and so cannot fall back on it. */
  isPrivate: boolean;
}

/** The last overrider of each virtual method. */
function virtualsOf(reader: CppReader, owner: ClassDescription, isReachable = true): Map<string, Virtual> {
  const all = new Map<string, Virtual>();
  for (const { name, access } of owner.bases) {
    const base = reader.classNamed(name);
    if (!base?.traits?.polymorphic) continue;
    for (const [key, found] of virtualsOf(reader, base, isReachable && access !== "private")) {
      const earlier = all.get(key);
      if (!earlier || reader.ancestry(found.owner).some(({ id }) => id === earlier.owner.id)) all.set(key, found);
    }
  }
  const lookedUp = (): RoutineDeclaration[] => {
    const inherited = new Set([...all.values()].map(({ method }) => method.name));
    const names = owner.members
      .filter(({ name, isVirtual }) => isVirtual || inherited.has(name))
      .map(({ name }) => ({ scope: owner.id, isInClass: true, name }));
    reader.prepareNames(names);
    return names.flatMap((name) => reader.lookUp(name).routines).filter((method) => method.virtual);
  };
  for (const method of owner.ownVirtuals() ?? lookedUp())
    all.set(virtualKeyOf(method), { method, owner, isPrivate: !isReachable || method.access === "private" });
  return all;
}

const nameOf = ({ name, params }: RoutineDeclaration): string | undefined => jsNamesOf(name, params.length + 1).at(0);

function writeOverride(
  marshaller: Marshaller,
  { method, owner, isPrivate }: Virtual,
  slot: number,
): { cpp: string; js: string } {
  const name = nameOf(method);
  if (!name) throw new Unbindable("this operator has no name in JavaScript");
  if (method.variadic || method.refQualifier) throw new Unbindable("it is variadic, or has a reference qualifier");
  const { declared, forwarded, body, params, result } = scriptCall(
    marshaller,
    method.returns,
    method.params.map(({ type }) => type),
  );
  const word = linkWords.firstSlot + slot;
  const refusal = `throw std::logic_error("a ${method.pure ? "pure" : "private"} virtual method was called")`;
  const inherited = method.pure || isPrivate ? refusal : `return ::${owner.id}::${method.name}(${forwarded})`;
  const returns = isConversionName(method.name) ? "" : `${cppType(method.returns)} `;
  const cpp = [
    `  ${returns}${method.name}(${declared})${method.const ? " const" : ""}${method.noexcept ? " noexcept" : ""} override {`,
    `    if (link[${linkWords.bypass}] == ${word}) link[${linkWords.bypass}] = 0;`,
    `    else if (link[${word}]) { ${body(`link[${word}]`, `link[${linkWords.id}]`, !method.noexcept)} }`,
    `    ${inherited};`,
    "  }",
  ].join("\n");
  const facts = [
    `name: ${literal(name)}`,
    `key: ${literal(virtualKeyOf(method))}`,
    `params: [${params.map(({ js }) => js).join(", ")}]`,
    `result: ${result.js}`,
    ...(method.pure ? ["pure: true"] : []),
  ];
  return { cpp, js: `{ ${facts.join(", ")} },` };
}

/** Each has the key by which the shim can leave it out. A pure method cannot be left out, so its failure is the director's. */
function writeOverrides(
  marshaller: Marshaller,
  id: string,
  director: string,
  virtuals: readonly Virtual[],
): { text: string; js: string; key: string }[] {
  const { g } = marshaller;
  const overrides: ReturnType<typeof writeOverrides> = [];
  for (const virtual of virtuals) {
    const key = `${director} ${virtualKeyOf(virtual.method)}`;
    const write = (): void => {
      g.shim.check(key);
      const { cpp, js } = writeOverride(marshaller, virtual, overrides.length);
      overrides.push({ text: cpp, js, key });
    };
    if (virtual.method.pure) write();
    else g.attempt("routine", `overriding ${describeRoutine(virtual.method)} in a subclass of ${id}`, write);
  }
  return overrides;
}

export interface Director {
  /** The facts for the run time. */
  lines: string[];
  constructors: OverloadSet;
  /** The private methods that a subclass may override, with a director of its own. */
  privateNames: string[];
}

/** Adds the director of a class to the shim. It overrides those private methods that are pure, or are in `privateNames`. */
export function writeDirector(
  marshaller: Marshaller,
  description: ClassDescription,
  privateNames: readonly string[],
): Director | undefined {
  const { g } = marshaller;
  const { id, traits } = description;
  if (!traits || traits.final) return undefined;
  const virtuals = [...virtualsOf(CppReader.of(g.inquiry), description).values()].filter(({ method }) => !method.final);
  const isOptional = ({ method, isPrivate }: Virtual): boolean => isPrivate && !method.pure;
  const hasProtectedConstructor = description.constructors().routines.some(({ access }) => access === "protected");
  if (virtuals.length === 0 && !hasProtectedConstructor) return undefined;
  const name = definitionName("director", `${id} ${privateNames.join()}`);
  g.shim.check(name);
  const overridden = virtuals.filter((each) => !isOptional(each) || privateNames.includes(nameOf(each.method) ?? ""));
  const overrides = writeOverrides(marshaller, id, name, overridden);
  const head = [
    `struct ${name} final : ::${id} {`,
    "  tsllvm::Word *link;",
    `  template <class... Args> ${name}(void *link, Args &&...a) : ::${id}(std::forward<Args>(a)...), link((tsllvm::Word *)link) {}`,
    `  ~${name}() { ((void (*)(int))link[${linkWords.onDestroy}])(link[${linkWords.id}]); }`,
  ];
  g.shim.addParts(name, [{ text: head.join("\n"), key: name }, ...overrides, { text: "};" }]);
  const destroy = addPointerEntry(g, "destroy", `(delete static_cast<${name} *>((::${id} *)self), nullptr)`);
  const constructors = writeConstructors(marshaller, description, name);
  return {
    lines: [
      `name: ${literal(name)}, unwinds: true, destroy: ${literal(destroy)},`,
      `constructors: () => ${constructors.js},`,
      block(
        "virtuals: () => [",
        overrides.map(({ js }) => js),
        "],",
      ),
    ],
    constructors,
    privateNames: [...new Set(virtuals.filter(isOptional).flatMap(({ method }) => nameOf(method) ?? []))],
  };
}
