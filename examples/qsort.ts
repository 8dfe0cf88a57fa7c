// Sorts with libc's qsort, with a comparator in JavaScript and with one that tsllvm compiled.
import { ExecutionEngine, Module, c, createProxy, f64, i32, ptr, type CInput } from "tsllvm";

const Comparator = c.functionPointer(c.int, [c.pointer(c.double), c.pointer(c.double)]);
const qsort = await createProxy("qsort", c.void, [c.pointer(c.double), c.size, c.size, Comparator]);

const mod = new Module();
const compare = mod.define("compare", i32, [ptr, ptr], (b, left, right) => {
  const [x, y] = [b.load(f64, left), b.load(f64, right)];
  b.ret(b.sub(b.zext(b.fcmp("ogt", x, y), i32), b.zext(b.fcmp("olt", x, y), i32)));
});

const comparators: Record<string, CInput<typeof Comparator>> = {
  JavaScript: (left, right) => Math.sign(left!.value - right!.value),
  compiled: (await ExecutionEngine.create(mod)).function(compare),
};
for (const [kind, comparator] of Object.entries(comparators)) {
  const xs = Float64Array.from({ length: 20_000 }, (_, i) => Math.sin(i));
  const expected = xs.toSorted();
  const start = performance.now();
  qsort(xs, xs.length, xs.BYTES_PER_ELEMENT, comparator);
  const time = (performance.now() - start).toFixed(1);
  console.log(`${kind} comparator: ${time} ms, ${xs.every((x, i) => x === expected[i]) ? "sorted" : "NOT sorted"}`);
}
