// C++ that calls JavaScript: the body of an override, or of what stands for a function in a `std::function`.
import type { ResolvedType } from "../../headers/model.js";
import { Unbindable } from "../../headers/type-terms.js";
import { supportFunctions } from "../runtime/shim-protocol.js";
import { bare, cppType } from "./spelling.js";
import { keepBriefly, type Marshal, type Marshalling } from "./wires.js";

export interface ScriptCall {
  /** The parameters a0, a1 and so on. */
  declared: string;
  /** The same, as arguments. */
  forwarded: string;
  /** Statements that call `callback` with `id`, and return its result. */
  body(callback: string, id: string, mayThrow: boolean): string;
  params: Marshal[];
  result: Marshal;
}

export function scriptCall(
  marshalling: Marshalling,
  returns: ResolvedType,
  types: readonly ResolvedType[],
): ScriptCall {
  const result = marshalling.marshal(returns, "argument");
  if (result.isTemporary) throw new Unbindable("it returns a reference to what crosses as a copy");
  const params = types.map((type) => marshalling.marshal(type, "result"));
  const forwarded = types.map((type, index) =>
    type.kind === "reference" && !type.rvalue ? `a${index}` : `std::move(a${index})`,
  );
  const body: ScriptCall["body"] = (callback, id, mayThrow) => {
    const signature = `${result.wire} (*)(${["int", "void *", ...params.map(({ wire }) => wire)].join(", ")})`;
    const args = [id, "&isDone", ...params.map((param, index) => param.toWire(forwarded[index]))];
    const call = `((${signature})${callback})(${args.join(", ")});`;
    const check = mayThrow ? ` if (!isDone) ${supportFunctions.unwind}();` : "";
    if (result.wire === "void") return `tsllvm::Word isDone = 0; ${call}${check} return;`;
    const value = result.fromWire(result.isRequired ? "tsllvm::present(result)" : "result", keepBriefly);
    return `tsllvm::Word isDone = 0; ${result.wire} result = ${call}${check} return ${value};`;
  };
  const declared = types
    .map((type, index) => `${type.kind === "reference" ? cppType(type) : bare(type)} a${index}`)
    .join(", ");
  return { declared, forwarded: forwarded.join(", "), body, params, result };
}

export function functionMarshal(marshalling: Marshalling, type: ResolvedType): Marshal {
  const { returns, params: types = [], variadic } = type.template?.args[0] as ResolvedType;
  if (!returns || variadic) throw new Unbindable("it is not a function of fixed parameters");
  const { declared, body, params, result } = scriptCall(marshalling, returns, types);
  const lambda = `[script](${declared}) -> ${cppType(returns)} { ${body("script.callback", "script.id", true)} }`;
  const tsParams = params.map(({ tsOut }, index) => `arg${index + 1}: ${tsOut}`).join(", ");
  return {
    js: `b.cpp.callback([${params.map(({ js }) => js).join(", ")}], ${result.js})`,
    wire: "void *",
    tsIn: `((${tsParams}) => ${result.tsIn}) | null`,
    tsOut: "never",
    toWire: String,
    fromWire: (x) =>
      `[](void *given) -> ${bare(type)} { if (!given) return nullptr; tsllvm::Script script(given); return ${lambda}; }(${x})`,
  };
}
