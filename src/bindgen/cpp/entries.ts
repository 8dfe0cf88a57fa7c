// The entries of a C++ shim: `extern "C"` functions that each make one call, and that no exception leaves.
import { mostRawParameters } from "../../codegen/exports.js";
import { Unbindable } from "../../headers/type-terms.js";
import type { Generator } from "../generator.js";
import { key, literal } from "../output.js";
import { supportFunctions } from "../runtime/shim-protocol.js";
import { keepBriefly, packed, type Keep, type Marshal } from "./wires.js";

interface Body {
  statements?: string;
  /** It runs in a class that derives from this one, and so may use its protected members. */
  within?: string | undefined;
}

/** A parameter of an entry. */
export interface WireParameter {
  name: string;
  declaration: string;
}

const pointerParameter = (name: string): WireParameter => ({ name, declaration: `void *${name}` });
/** The object that a member belongs to. */
export const selfParameter = pointerParameter("self");
/** The link that a director's constructor is given. */
export const linkParameter = pointerParameter("link");
/** The list of what the entry makes for its arguments. */
const madeParameter = pointerParameter("made");

/** Adds an entry that returns `expression` as the C type `wire`, and gives its name. */
function addGuardedEntry(
  g: Generator,
  label: string,
  wire: string,
  params: readonly WireParameter[],
  expression: string,
  { statements = "", within }: Body = {},
): string {
  const list = params.map(({ declaration }) => declaration).join(", ");
  const onException = `${supportFunctions.caught}();${wire === "void" ? "" : " return 0;"}`;
  const guarded = `try { ${statements}return ${expression}; } catch (...) { ${onException} }`;
  const names = params.map(({ name }) => name).join(", ");
  const body = within
    ? `struct Access : ::${within} { static ${wire} run(${list}) { ${guarded} } };\n  return Access::run(${names});`
    : guarded;
  return g.shim.addEntry(label, (name) => `extern "C" ${wire} ${name}(${list}) {\n  ${body}\n}`);
}

/** Adds `void *entry(void *self)`, and gives its name. */
export const addPointerEntry = (g: Generator, label: string, expression: string): string =>
  addGuardedEntry(g, label, "void *", [selfParameter], expression);

/** What JavaScript gives. */
export interface Input {
  name: string;
  marshal: Marshal;
}

/** What C++ fills in, through a pointer or a reference. */
export interface Output {
  type: string;
  isPointer: boolean;
  back: Marshal;
}

export interface Entry {
  label: string;
  /** The parameters that come first, such as the object. */
  leading?: readonly WireParameter[] | undefined;
  params: readonly (Input | Output)[];
  result: Marshal;
  call(args: string[]): string;
  /** The call stores its arguments, so what is made for them must last whatever its result is. */
  stores?: boolean | undefined;
  within?: string | undefined;
}

export interface Written {
  entry: string;
  /** What the run time needs of it. */
  facts: string[];
  tsResult: string;
}

const keepForJavaScript: Keep = (type, value) => `tsllvm::keep(made, new tsllvm::Kept<${type}>{{}, ${value}})`;

/** The call's own result, then the outputs, and then the containers that it has changed, as one list. */
function combine(
  result: Marshal,
  call: string,
  backs: readonly [Marshal, string][],
): { js: string; expression: string } {
  const isVoid = result.wire === "void";
  const first = isVoid ? `((void)(${call}), tsllvm::Word(0))` : packed(result, call);
  const words = [first, ...backs.map(([marshal, variable]) => packed(marshal, `std::move(${variable})`))];
  return {
    js: `b.cpp.tuple(${[isVoid ? "b.cpp.nothing" : result.js, ...backs.map(([{ js }]) => js)].join(", ")})`,
    expression: `tsllvm::words(${words.length}, {${words.join(", ")}})`,
  };
}

/** The arguments of the call, and the statements that declare a variable for each one that it fills in or changes. */
function writeArguments(params: Entry["params"], keep: Keep): { args: string[]; statements: string[] } {
  const statements: string[] = [];
  const args = params.map((param, index) => {
    if ("back" in param) {
      statements.push(`${param.type} v${index}{}; `);
      return `${param.isPointer ? "&" : ""}v${index}`;
    }
    const value = param.marshal.fromWire(`a${index}`, keep);
    if (!param.marshal.changed) return value;
    statements.push(`${param.marshal.changed.type} v${index} = ${value}; `);
    return `v${index}`;
  });
  return { args, statements };
}

export function writeEntry(
  g: Generator,
  { label, leading = [], params, result, call, stores, within }: Entry,
): Written {
  const inputs = params.filter((param) => "marshal" in param);
  const outputs = params.filter((param) => "back" in param);
  const changed = inputs.filter(({ marshal }) => marshal.changed);
  if (inputs.length + leading.length >= mostRawParameters) throw new Unbindable("it has too many parameters");
  const mustLast = stores || result.mayPoint || outputs.some(({ back }) => back.mayPoint);
  let makes = false;
  const keep: Keep = (type, value) => {
    makes ||= mustLast === true;
    return (mustLast ? keepForJavaScript : keepBriefly)(type, value);
  };
  const { args, statements } = writeArguments(params, keep);
  const backs = [...outputs, ...changed].map((param): [Marshal, string] => [
    "back" in param ? param.back : (param.marshal.changed?.back as Marshal),
    `v${params.indexOf(param)}`,
  ]);
  const combined = backs.length > 0 ? combine(result, call(args), backs) : undefined;
  const wires = params.flatMap((param, index) =>
    "marshal" in param ? [{ name: `a${index}`, declaration: `${param.marshal.wire} a${index}` }] : [],
  );
  const entry = addGuardedEntry(
    g,
    label,
    combined ? "void *" : result.wire,
    [...(makes ? [madeParameter] : []), ...leading, ...wires],
    combined?.expression ?? result.toWire(call(args)),
    { statements: statements.join(""), within },
  );
  const isVoid = result.wire === "void";
  const shape = { count: outputs.length, changed: changed.map((param) => inputs.indexOf(param)), isVoid };
  const tsResults = [...(isVoid ? [] : [result]), ...outputs.map(({ back }) => back)].map(({ tsOut }) => tsOut);
  const facts = [
    `entry: ${literal(entry)}`,
    `params: {${inputs.map(({ name, marshal }) => ` ${key(name)}: ${marshal.js}`).join(",")} }`,
    `result: ${combined?.js ?? result.js}`,
  ];
  if (makes) facts.push("makes: true");
  if (combined) facts.push(`outputs: ${JSON.stringify(shape)}`);
  return { entry, facts, tsResult: outputs.length > 0 ? `[${tsResults.join(", ")}]` : result.tsOut };
}

export const overloadJs = (signature: string, ...facts: string[]): string =>
  `{ signature: ${literal(signature)}, ${facts.join(", ")} }`;
