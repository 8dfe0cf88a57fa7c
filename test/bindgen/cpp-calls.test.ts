import { format } from "node:util";
import { bindingReport, c, cpp, generateInterface, importHeader } from "tsllvm";
import { expect, test } from "vitest";
import { fixture, outputOf, runModule } from "../support/bindings.js";
import { collectGarbage, scratchFolder, thrownBy, writeScratch } from "../support/helpers.js";
import { typeErrors } from "../support/tsc.js";

const outputs = { "lib::Shelf::open": ["item"], "Shelf::describe": ["text"] };
const bindings = await importHeader(fixture("modern.hpp"), { outputs });
const { lib, std } = bindings;

test("conversions, templates, operators and name lookup give what they do in C++", () => {
  const cases = {
    'join("a", std::string("b\\0c", 3), Mode::safe).size()': () => lib.join("a", "b\0c", lib.Mode.safe).length,
    "total(std::vector<double>{1, 2})": () => lib.total([1, 2]),
    "heaviest(items().data(), 2)": () => lib.heaviest([new lib.Item(1), new lib.Item(2)], 2),
    "count({1, 2, 3})": () => lib.count([1, 2, 3]),
    "area({2, 3})": () => lib.area([2, 3]),
    "which(1)": () => lib.which(1),
    "which(1.5)": () => lib.which(1.5),
    "largest(2, 3)": () => lib.largest(2, 3),
    "largest<double>(2, 3.5)": () => cpp.template(lib.largest, c.double)(2, 3.5),
    "(Item(1) + 2).weight": () => new lib.Item(1).plus(2).weight,
    "(3 * Item(2)).weight": () => lib.times(3, new lib.Item(2)).weight,
    "Item(1) < 1.5": () => Number(new lib.Item(1).lessThan(1.5)),
    "IntCell(4).doubled()": () => new lib.IntCell(4).doubled(),
    "Cell(2.5).as<int>()": () => ((cell) => cpp.template(cell.as, "int").call(cell))(new lib.Cell(2.5)),
    "Bottom().id()": () => new lib.Bottom().id(),
    "spend(Token())": () => lib.spend(new lib.Token()),
    "WEIGHT_OF(Item(6))": () => bindings.WEIGHT_OF(new lib.Item(6)),
    "Row().cells[1].weight + Row().last() + Row::left": () =>
      new lib.Row().cells[1].weight + new lib.Row().last() + lib.Row.left,
    "peek(std::make_unique<Item>(2))": () => lib.peek(new lib.Item(2)),
    "scaled(thirds(), 3.f)": () => lib.scaled(lib.thirds(), 3),
    "tick()": () => lib.tick(),
    "tickAgain()": () => lib.tickAgain(),
  };
  const lines = Object.keys(cases).map((call) => `std::cout << (${call}) << ' ';`);
  const source = `#include <iostream>\n#include "${fixture("modern.hpp")}"\nusing namespace lib;\nint main() { ${lines.join("\n")} }`;
  expect(
    `${Object.values(cases)
      .map((call) => call())
      .join(" ")} `,
  ).toBe(outputOf(source, "g++", ["-std=c++17"]));
});

test("a call that C++ refuses, or that would lose a value, says why", () => {
  expect(() => lib.area("wide")).toThrow(
    /no overload of lib::area.*\n.*lib::area\((lib::)?Size\)[^]*no known conversion/,
  );
  expect(() => lib.area([2, 0.5])).toThrow(TypeError);
  expect(() => lib.flag("no")).toThrow("true or false");
  expect(() => new lib.Bottom().side()).toThrow("found in multiple base classes");
  expect(() => new lib.Task().bonus()).toThrow("protected");
  expect(() => cpp.template(lib.Cell, "int; int")).toThrow("must be a type's name");
  expect(() => cpp.template(lib.Cell, "Nothing")).toThrow("Nothing");
  expect(lib.standard.value.get()).toBe(3);
  expect(() => (lib.standard.value.value = 4)).toThrow("const");
  expect(() => lib.standard.value.clear()).toThrow("const");
  const item = new lib.Item(1);
  expect(() => lib.takeBoth(item, item)).toThrow("alone owns");
  expect(item.weight).toBe(1);
});

test("standard types have JavaScript's own forms", () => {
  const [name, ratio, item] = lib.spread([3, "three"]);
  expect([name, ratio, item.weight, lib.weigh(lib.items())]).toEqual(["three", 1.5, 3, 3]);
  expect([lib.bump({ a: 1 }), lib.unique([2, 1, 2])]).toEqual([new Map([["a", 2]]), new Set([1, 2])]);
  expect([lib.half(4), lib.half(3), lib.half(null), lib.swapKind(12), lib.swapKind("abc")]).toEqual([
    2,
    null,
    null,
    "12",
    3,
  ]);
  const xs = [7];
  lib.grow(xs);
  expect([xs, lib.codes(lib.bytes()), lib.codes(Uint8Array.of(200))]).toEqual([[7, 1], [255, 0, 128], [200]]);
  const vector = new (cpp.template(std.vector, lib.Item))();
  vector.push_back(8);
  expect([vector.size(), lib.weigh(vector)]).toEqual([1n, 8]);
});

test("outputs, for…of, and one JavaScript object for each of C++'s", () => {
  const [status, item] = lib.Shelf.open(9);
  const shelf = new lib.Shelf();
  expect([status, cpp.own(item).weight, shelf.describe("a ")]).toEqual([0, 9, [true, "a shelf"]]);
  const [first] = shelf;
  first.weight = 30;
  expect([...shelf.held].map(({ weight }) => weight)).toEqual([30, 4]);
  expect([...new lib.Counter()].map(({ weight }) => weight)).toEqual([0, 1, 2]);
  expect([[...shelf][0] === first, item.self() === item, lib.hidden().constructor.name]).toEqual([true, true, "Right"]);
  expect(() => cpp.own(item.self())).toThrow("owned already");
});

test("functions and overrides, whose exceptions unwind through C++", async () => {
  const shelf = new lib.Shelf();
  shelf.rate = (item) => item.weight + 1;
  await collectGarbage();
  expect([lib.apply((n) => `<${n}>`), shelf.rateFirst()]).toEqual(["<1><2>", 4]);
  class Mine extends lib.Task {
    step() {
      return this.bonus() + this.secret++;
    }
    make() {
      if (this.secret > 6) throw new RangeError("mine");
      return super.make();
    }
  }
  const task = new Mine();
  expect(task.run()).toBe(20);
  const calls = [];
  const errors = [() => task.run(), () => lib.apply((n) => JSON.parse(`{${calls.push(n)}`))].map(thrownBy);
  expect([errors.map(({ name }) => name), calls, lib.Guard.open]).toEqual([["RangeError", "SyntaxError"], [1], 0]);
});

test("enumerators are numbers, with a warning where that may mislead, unless they are typed", async () => {
  const warning = new Promise((resolve) => process.once("warning", resolve));
  expect([lib.put(3), lib.put(lib.begin)]).toEqual(["int", "int"]);
  expect((await warning).message).toMatch(
    /lib::put took 26 for a number, though there is also lib::put\((lib::)?Mark\)/,
  );
  const typed = (await importHeader(fixture("modern.hpp"), { enums: "typed" })).lib;
  expect([typed.put(typed.begin), typed.put(26), typed.end + 1, String(typed.end)]).toEqual(["Mark", "int", 28, "end"]);
  expect(typed.flip(typed.Mode.fast)).toBe(typed.Mode.safe);
  expect(() => typed.flip(typed.begin)).toThrow(TypeError);
});

test("a generated folder holds the calls that a run has recorded, with their types", async () => {
  const program = `const cell = new lib.IntCell(4);
    const vector = new (cpp.template<any>(std.vector, lib.Item))();
    vector.push_back(new lib.Item(8));
    const shelf = new lib.Shelf();
    console.log(lib.join("a", "b"), lib.area([2, 3]), lib.largest(2, 3), new lib.Item(1).plus(2).weight);
    console.log(cpp.template(cell.as, "double").call(cell), cell.doubled(), lib.weigh(vector), shelf.describe("a "));
    console.log([...shelf].length, lib.bump({ a: 1 }), lib.apply((n) => "<" + n), lib.hidden()?.id());`;
  const printed = [];
  const console = { log: (...values) => printed.push(format(...values)) };
  const fresh = await importHeader(fixture("modern.hpp"), { outputs });
  new Function("lib", "std", "cpp", "console", program.replace("<any>", ""))(fresh.lib, fresh.std, cpp, console);
  const { calls } = bindingReport(fresh);
  expect(calls).toContain("lib::join(const char *, const char *)");

  const outDir = scratchFolder();
  await generateInterface(fixture("modern.hpp"), { outputs, calls, outDir });
  const refused = `// @ts-expect-error it was not recorded\ntry { lib.total([1]); } catch (error) { console.log(String(error)); }`;
  writeScratch(
    "use.ts",
    `import { cpp } from "tsllvm";\nimport { lib, std } from "./index.js";\n${program}\n${refused}`,
    outDir,
  );
  expect(await typeErrors(outDir)).toEqual([]);
  const { stdout, stderr } = runModule(outDir, "use.ts", { TSLLVM_LLVM: outDir });
  expect((stdout + stderr).split("\n")).toEqual([
    ...printed,
    expect.stringContaining("an instance of lib::ArrayRef"),
    "",
  ]);
  await expect(generateInterface(fixture("modern.hpp"), { calls: ["lib::area(bool *)"], outDir })).rejects.toThrow(
    "clang refuses",
  );
});

test("a header's macros do not reach into the shim, and instances of templates are found in any form", async () => {
  const text = `#define T 1
    #define S(x) x
    struct Hidden;
    template <class A> struct Box { A held; };
    inline int take(Box<Hidden> *box) { return box == nullptr; }
    namespace lib { struct Node { Node() {} }; template <class A> struct Code; template <> struct Code<Node> { static int get() { return 7; } }; }`;
  const small = await importHeader({ text }, { language: "c++", args: ["-std=c++11"] });
  expect([small.T, small.take(null), cpp.template(small.lib.Code, small.lib.Node).get()]).toEqual([1, 1, 7]);
});
