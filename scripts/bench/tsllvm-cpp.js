// Imports a C++ library, makes some calls that are each of a new kind, and reports the milliseconds of both as JSON.
import { addressOf, cpp, importHeader } from "../../dist/index.js";

const { header, includes, libraries } = JSON.parse(process.argv[2]);

/** Each makes what its call needs, and gives that, and a test of what it did. */
const programs = {
  "opencv2/imgproc.hpp"({ cv }) {
    const [from, to] = [new cv.Mat(4, 4, 16), new cv.Mat()];
    cv.flip(from, to, 0);
    return [() => cv.cvtColor(from, to, 6), () => to.rows === 4 && to.channels() === 1];
  },
  "llvm/IR/IRBuilder.h"({ llvm }) {
    const builder = new llvm.IRBuilder(new llvm.LLVMContext());
    const one = builder.getInt32(1);
    builder.CreateSub(one, one, "difference").getType();
    return [() => builder.CreateAdd(one, one, "sum"), (sum) => addressOf(sum) === addressOf(builder.getInt32(2))];
  },
  "yaml-cpp/yaml.h"({ YAML }) {
    const node = YAML.Load("80");
    return [() => cpp.template(node.as, "int").call(node), (port) => port === 80];
  },
};

const start = performance.now();
const bindings = await importHeader(header, { language: "c++", includes, libraries });
const imported = performance.now() - start;
const [call, isRight] = programs[header](bindings);
const before = performance.now();
const result = call();
console.log(JSON.stringify({ imported, called: performance.now() - before }));
if (!isRight(result)) throw new Error(`the call of ${header} gives a wrong result`);
