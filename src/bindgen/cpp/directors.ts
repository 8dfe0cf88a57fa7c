// A director is a C++ subclass whose virtual methods call JavaScript. Each instance has a link, an array of words: the
// callback for its destruction, its id, the slot that `super` is bypassing, and then a callback, or 0, for each method.
import type { RecordDeclaration, RoutineDeclaration } from "../../headers/model.js";
import { Unbindable } from "../../headers/type-terms.js";
import type { Generator } from "../generator.js";
import { literal } from "../output.js";
import { describeRoutine, jsNameOf, virtualKeyOf } from "./functions.js";
import { cppType, type Marshaller } from "./marshal.js";

export const linkWords = { onDestroy: 0, id: 1, bypass: 2, firstSlot: 3 };

/** The last overrider of each virtual method, with the class that it is in. */
function virtualsOf(
  g: Generator,
  record: RecordDeclaration,
  isReachable = true,
): Map<string, [RoutineDeclaration, RecordDeclaration]> {
  const all = new Map<string, [RoutineDeclaration, RecordDeclaration]>();
  const derivesFrom = (derived: RecordDeclaration, id: string): boolean =>
    derived.bases.some((base) => base.name === id || derivesFrom(g.unit.record(base.name), id));
  for (const base of record.bases) {
    for (const [name, entry] of virtualsOf(g, g.unit.record(base.name), isReachable && base.access !== "private")) {
      const earlier = all.get(name);
      if (!earlier || derivesFrom(entry[1], earlier[1].id)) all.set(name, entry);
    }
  }
  for (const method of record.methods)
    if (method.virtual)
      all.set(virtualKeyOf(method), [isReachable ? method : { ...method, access: "private" }, record]);
  return all;
}

export const isPolymorphic = (g: Generator, record: RecordDeclaration): boolean =>
  record.destructor?.virtual === true ||
  record.methods.some((method) => method.virtual) ||
  record.bases.some((base) => isPolymorphic(g, g.unit.record(base.name)));

function writeOverride(
  marshaller: Marshaller,
  [method, owner]: [RoutineDeclaration, RecordDeclaration],
  slot: number,
): { cpp: string; js: string } {
  if (method.variadic || method.refQualifier) throw new Unbindable("it is variadic, or has a reference qualifier");
  const result = marshaller.marshal(method.returns, false);
  if (result.isTemporary) throw new Unbindable("it returns a reference to what crosses as a copy");
  const params = method.params.map(({ type }) => marshaller.marshal(type, true));
  const forwarded = method.params.map(({ type }, index) =>
    type.kind === "reference" && !type.rvalue ? `a${index}` : `std::move(a${index})`,
  );
  const word = linkWords.firstSlot + slot;
  const callback = `((${result.wire} (*)(${["int", ...params.map(({ wire }) => wire)].join(", ")}))link[${word}])(${[`link[${linkWords.id}]`, ...params.map((param, index) => param.toWire(forwarded[index]))].join(", ")})`;
  const inherited = method.pure
    ? `throw std::logic_error("a pure virtual method was called")`
    : `return ::${owner.id}::${method.name}(${forwarded.join(", ")})`;
  const declared = method.params.map(({ type }, index) => `${cppType(type)} a${index}`).join(", ");
  const cpp = [
    `  ${cppType(method.returns)} ${method.name}(${declared})${method.const ? " const" : ""}${method.noexcept ? " noexcept" : ""} override {`,
    `    if (link[${linkWords.bypass}] == ${word}) link[${linkWords.bypass}] = 0;`,
    `    else if (link[${word}]) return ${result.fromWire(result.isRequired ? `tsllvm::present(${callback})` : callback)};`,
    `    ${inherited};`,
    "  }",
  ].join("\n");
  const facts = [
    `name: ${literal(jsNameOf(method, true))}`,
    `key: ${literal(virtualKeyOf(method))}`,
    `params: [${params.map(({ js }) => js).join(", ")}]`,
    `result: ${result.js}`,
    ...(method.pure ? ["pure: true"] : []),
  ];
  return { cpp, js: `{ ${facts.join(", ")} },` };
}

/** Adds the director of a class to the shim, and gives its name and its description. */
export function writeDirector(
  g: Generator,
  marshaller: Marshaller,
  record: RecordDeclaration,
  local: string,
): { name: string; virtuals: string[] } | undefined {
  const candidates = [...virtualsOf(g, record).values()].filter(
    ([method]) => !method.final && (method.access !== "private" || method.pure),
  );
  if (record.final || record.destructor?.access === "private" || candidates.length === 0) return undefined;
  const name = `tsllvm_director_${local.replace(/\W/g, "_")}`;
  g.shim.check(name);
  const overrides: { cpp: string; js: string; key: string }[] = [];
  for (const entry of candidates) {
    const key = `${name} ${virtualKeyOf(entry[0])}`;
    const write = (): number => (
      g.shim.check(key),
      overrides.push({ ...writeOverride(marshaller, entry, overrides.length), key })
    );
    if (entry[0].pure) write();
    else g.attempt("routine", `overriding ${describeRoutine(entry[0])} in a subclass of ${record.id}`, write);
  }
  const head = [
    `struct ${name} final : ::${record.id} {`,
    "  tsllvm::Word *link;",
    `  template <class... A> ${name}(void *link, A &&...a) : ::${record.id}(std::forward<A>(a)...), link((tsllvm::Word *)link) {}`,
    `  ~${name}() { ((void (*)(int))link[${linkWords.onDestroy}])(link[${linkWords.id}]); }`,
  ];
  g.shim.add(head.join("\n"), name);
  for (const { cpp, key } of overrides) g.shim.add(cpp, key);
  g.shim.add("};");
  return { name, virtuals: overrides.map(({ js }) => js) };
}
