import { DataLayout, c, createProxies, hostTarget, importGlobal } from "tsllvm";
import { expect, test } from "vitest";
import { toolPath } from "../../toolchain/discover.js";
import { compileLibrary, llvm } from "../support/helpers.js";
import { declare, generator, holds } from "./random-types.js";

const count = Number(process.env.RUNS ?? 100);

test.each([
  ["gcc", 1],
  ["clang", 2],
])("random signatures agree with %s, for calls and callbacks", async (compiler, salt) => {
  const { signature, definitions, records } = generator(Number(process.env.SEED ?? 1) * 10 + salt);
  const cases = Array.from({ length: count }, signature).map(({ result, params }) => ({
    result,
    params,
    answer: result.sample(),
    args: params.map((param) => param.sample()),
  }));
  const functions = cases.map(({ result, params, answer, args }, n) => {
    const list = params.map(({ spelling }, i) => `${spelling} a${i}`).join(", ") || "void";
    return `
      ${result.spelling} call${n}(${list}) {
        ${args.map((arg, i) => `if (!(${holds(`a${i}`, arg)})) wrong = ${i + 1};`).join("\n")}
        ${declare(result.spelling, "r", answer)} return r;
      }
      int back${n}(${result.spelling} (*f)(${list})) {
        ${args.map((arg, i) => declare(params[i].spelling, `a${i}`, arg)).join("\n")}
        ${result.spelling} r = f(${args.map((_, i) => `a${i}`).join(", ")});
        return ${holds("r", answer)};
      }`;
  });
  const facts = records.flatMap(({ type, spelling, offsets }) => [
    [`sizeof(${spelling})`, type.size],
    [`_Alignof(${spelling})`, type.align],
    ...offsets.map((name) => [`offsetof(${spelling}, ${name})`, type.offsetOf(name)]),
  ]);
  const source = `#include <stddef.h>\n#include <string.h>\nint wrong;\n${definitions.join("\n")}\nint facts[] = { ${facts.map(([text]) => text)} };\n${functions.join("\n")}`;
  const library = compileLibrary(source, {
    compiler: compiler === "gcc" ? compiler : await toolPath(llvm, compiler),
    flags: ["-O0"],
  });

  const factsInC = await importGlobal("facts", c.array(c.int, facts.length), { library });
  expect(facts.map(([text], i) => [text, factsInC[i]])).toEqual(facts);
  const layout = new DataLayout((await hostTarget()).dataLayout);
  expect(records.map(({ type }) => layout.sizeOf(type.irType))).toEqual(records.map(({ type }) => type.size));

  const declarations = cases.flatMap(({ result, params }, n) => {
    const types = [result.type, params.map((param) => param.type)];
    return [
      [`call${n}`, types],
      [`back${n}`, [c.int, [c.functionPointer(...types)]]],
    ];
  });
  const [routines, wrong] = await Promise.all([
    createProxies(Object.fromEntries(declarations), { library }),
    importGlobal("wrong", c.int, { library }),
  ]);
  cases.forEach(({ result, params, answer, args }, n) => {
    const about = `case ${n}: ${result.spelling} (${params.map((param) => param.spelling).join(", ")})`;
    const values = args.map((arg) => arg.value);
    const returned = routines[`call${n}`](...values);
    expect({ wrong: wrong.value, returned }, about).toMatchObject({ wrong: 0, returned: answer.value });
    let received;
    const accepted = routines[`back${n}`]((...given) => ((received = given), returned));
    expect({ accepted, received }, about).toMatchObject({ accepted: 1, received: values });
  });
});
