// The entries behind `for…of`. A walk is a `tsllvm::Walk` on the heap, which holds a C++ iterator and its end.
import { CppReader } from "../../headers/cpp-reader.js";
import type { ResolvedType } from "../../headers/model.js";
import { Unbindable } from "../../headers/type-terms.js";
import type { Generator } from "../generator.js";
import { literal } from "../output.js";
import { stepResults } from "../runtime/shim-protocol.js";
import { addPointerEntry, overloadJs, selfParameter, writeEntry, type Written } from "./entries.js";
import type { Marshaller } from "./marshal.js";
import type { Marshal } from "./wires.js";

const walkTypeOf = (id: string): string => `tsllvm::Walk<::${id}>`;

/** The type of the elements of the class `id`, for clang to work out. */
export const elementSpellingOf = (id: string): string => `decltype(*tsllvm::any<${walkTypeOf(id)} &>().at)`;

/** An entry that gives the element which a walk has reached. It takes the container too, so that the result depends on that. */
function writeReader(g: Generator, id: string, result: Marshal): Written {
  const position: Marshal = {
    js: "b.cpp.made",
    wire: "void *",
    fromWire: (x) => `*((${walkTypeOf(id)} *)${x})->at`,
    toWire: String,
    tsIn: "",
    tsOut: "",
  };
  const params = [{ name: "position", marshal: position }];
  return writeEntry(g, { label: "element", leading: [selfParameter], params, result, call: ([value]) => value });
}

/** Gives the JavaScript that describes the entries, and the TypeScript type of an element. */
export function writeWalk(marshaller: Marshaller, id: string): { js: string; ts: string } {
  const { g } = marshaller;
  const element = CppReader.of(g.inquiry).typeSpelled(elementSpellingOf(id));
  if (typeof element === "string") throw new Unbindable(element);
  // An element of a container of numbers or pointers is read, and not lent.
  const isRead = element.kind === "reference" && element.inner?.kind !== "record";
  const value = isRead ? (element.inner as ResolvedType) : element;
  const result = marshaller.marshal(value, "result");
  const current = writeReader(g, id, result);
  const writeCopier = (): Written => writeReader(g, id, marshaller.marshal(value.inner as ResolvedType, "result"));
  const copy = value.kind === "reference" && result.mayPoint ? g.attempt("routine", undefined, writeCopier) : undefined;

  const walk = `((${walkTypeOf(id)} *)self)`;
  // `holds` adds 1, which makes that `elementInIterator`.
  const found = copy ? `${stepResults.element} + ${walk}->holds(std::addressof(*${walk}->at))` : stepResults.element;
  const step = addPointerEntry(g, "step", `(void *)(long)(${walk}->step() ? ${found} : ${stepResults.end})`);
  const stop = addPointerEntry(g, "stop", `(delete ${walk}, nullptr)`);
  // Naming the others has them compiled with it.
  const others = `/* ${step} ${stop} ${current.entry} */`;
  const start = addPointerEntry(g, "start", `new ${walkTypeOf(id)}(*(::${id} *)self) ${others}`);

  const facts = Object.entries({ start, step, stop }).map(([name, entry]) => `${name}: ${literal(entry)}`);
  facts.push(`current: ${overloadJs("", ...current.facts)}`);
  if (copy) facts.push(`copy: ${overloadJs("", ...copy.facts)}`);
  return { js: `{ ${facts.join(", ")} }`, ts: result.tsOut };
}
