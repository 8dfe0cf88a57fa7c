import { bindingReport, c, cpp, generateInterface, importHeader } from "tsllvm";
import { beforeEach, describe, expect, test } from "vitest";
import { fixture, outputOf, runModule } from "../support/bindings.js";
import { collectGarbage, rejectionOf, scratchFolder, thrownBy, writeScratch } from "../support/helpers.js";
import { typeErrors } from "../support/tsc.js";

const options = { templates: ["geo::Box<double>", "geo::largest<int>"] };
const bindings = await importHeader(fixture("shapes.hpp"), options);
const { geo } = bindings;
const alive = () => geo.made.value - geo.destroyed.value;

test("a virtual diamond behaves as it does in C++", () => {
  const printed = outputOf(
    `#include "${fixture("shapes.hpp")}"
    int main() { using namespace geo;
      { Square s(3); s.id = 7; s.colour = 9;
        __builtin_printf("%d %d %d %g %s %ld ", s.idViaNamed(), s.idViaColoured(), colourOf(&s), s.area(), report(s).c_str(), make(5).v); }
      __builtin_printf("%d %d", made, destroyed); }`,
    "g++",
    ["-std=c++17"],
  );
  const [made, destroyed] = [geo.made.value, geo.destroyed.value];
  const [square, h] = [new geo.Square(3), geo.make(5)];
  Object.assign(square, { id: 7, colour: 9 });
  const seen = [
    square.idViaNamed(),
    square.idViaColoured(),
    geo.colourOf(square),
    square.area(),
    geo.report(square),
    h.v,
  ];
  [square, h, square].forEach(c.dispose);
  expect([...seen, geo.made.value - made, geo.destroyed.value - destroyed].join(" ")).toBe(printed);
});

test("instanceof, and checked casts", () => {
  const shape = geo.makeShape(4);
  expect([geo.Shape, geo.Coloured, geo.Square, geo.B].map((each) => shape instanceof each)).toEqual([
    true,
    true,
    true,
    false,
  ]);
  expect([
    cpp.cast(shape, geo.Square).side,
    cpp.cast(shape, geo.Coloured).colour,
    cpp.cast(new geo.B(), geo.D),
    new geo.D().b,
  ]).toEqual([4, 5, null, 2]);
  expect(() => cpp.cast(geo.make(1), geo.Left)).toThrow("cannot be checked");
  const both = new geo.Both();
  expect(() => both.v).toThrow("2 bases that are geo::H");
  expect(cpp.cast(both, geo.Right).v).toBe(0n);
  expect(() => geo.colourOf(new geo.B())).toThrow("an instance of geo::Coloured");
  expect(() => new geo.Shape()).toThrow("abstract");
});

test("fields, statics, enums and operators", () => {
  const square = new geo.Square();
  square.label = "é\0x";
  square.centre.x = 1;
  geo.Shape.limit++;
  expect([
    square.side,
    square.label,
    square.centre.x,
    geo.Square.limit,
    geo.Shape.solid,
    geo.Shape.Kind.flat,
    geo.Unit.foot,
  ]).toEqual([2, "é\0x", 1, 10, 1, 0, 3]);
  const sum = new geo.Vec(1, 2).plus(new geo.Vec(3, 4)).negate();
  sum.index(0).value = 8;
  expect([sum.items, geo.Vec.zero().toBoolean(), geo.equals(sum, new geo.Vec(sum))]).toEqual([
    Float64Array.of(8, -6),
    false,
    true,
  ]);
});

test("overloads and default arguments", () => {
  expect([1, 1.5, 2 ** 40, 1n, true, "a", c.float.of(1), new geo.Square()].map((value) => geo.pick(value))).toEqual([
    "int",
    "double",
    "long",
    "long",
    "bool",
    "text",
    "float",
    "Named",
  ]);
  expect(() => geo.pick(1, 1)).toThrow(/ambiguous[^]*pick\(int, double\)\n.*pick\(double, int\)/);
  expect(() => geo.pick({})).toThrow("no overload");
  expect([cpp.overload(geo.pick, "double, int")(1, 1), cpp.overload(geo.Square, "double")(6).area()]).toEqual([
    "double, int",
    36,
  ]);
  expect([geo.mirror({ x: 1, y: 2 }), geo.mirror(new geo.Point({ y: 2 }), geo.Unit.foot)]).toEqual([
    { x: 2, y: 1 },
    { x: 8, y: 0 },
  ]);
});

test("strings, vectors, other standard types, and templates", async () => {
  expect([
    geo.halves([1, 4]),
    await geo.halves.async(Int32Array.of(3)),
    geo.halves([]),
    geo.reversed(["a", "", "nine char"]),
  ]).toEqual([[0.5, 2], [1.5], [], ["nine char", "", "a"]]);
  expect([
    geo.lookUp(geo.table()),
    geo.boxed().get(),
    new geo.Box_double(1.5).value,
    new geo.Box_int().get(),
    geo.largest_int(2, 3),
  ]).toEqual([2, 4, 1.5, 0, 3]);
});

test("exceptions", async () => {
  expect(thrownBy(() => geo.fail(0))).toMatchObject({ name: "CppError", type: "std::invalid_argument", what: "bad" });
  expect(await rejectionOf(geo.fail.async(7))).toMatchObject({ type: "int", message: "int: 7" });
  expect(() => new geo.Scene().at(0)).toThrow("std::out_of_range");
});

describe("ownership", () => {
  beforeEach(collectGarbage);

  test("what is collected is destroyed once, but not while something borrowed from it lives", async () => {
    const before = alive();
    const holder = { part: new geo.Square().asColoured() };
    for (let i = 0; i < 50; i++) void [geo.make(i), geo.makeShape(i)];
    await collectGarbage();
    expect([alive() - before, holder.part.colour]).toEqual([1, 5]);
    delete holder.part;
    await collectGarbage();
    expect(alive()).toBe(before);
  });

  test("unique_ptr moves, shared_ptr shares, and borrowed objects end with their source", () => {
    const before = alive();
    const [scene, moved, shared] = [new geo.Scene(), new geo.Square(1), new geo.Square(2)];
    expect(() => scene.adopt(moved, 0.5)).toThrow(RangeError);
    scene.adopt(moved);
    expect(() => moved.area()).toThrow("disposed");
    scene.share(shared);
    c.dispose(shared);
    const [borrowed, again] = [scene.at(0), scene.current()];
    expect(scene.total()).toBe(5);
    expect(() => c.dispose(borrowed)).toThrow("not ours");
    expect(() => scene.adopt(borrowed)).toThrow("alone owns");
    c.dispose(scene);
    expect(() => borrowed.area()).toThrow("disposed");
    expect([alive() - before, again.area()]).toEqual([1, 4]);
    c.dispose(again);
    expect(alive()).toBe(before);
  });
});

describe("a subclass", () => {
  class Blob extends geo.Shape {
    size = 6;
    area() {
      if (this.size < 0) throw new SyntaxError("mine");
      return this.size;
    }
    describe(prefix) {
      return `${super.describe(prefix)}less blob`;
    }
  }

  test("is called by C++, and can call super", () => {
    const blob = new Blob();
    expect([geo.report(blob), blob instanceof geo.Shape, geo.makeShape(1) instanceof Blob]).toEqual([
      "a shapeless blob of 6",
      true,
      false,
    ]);
    blob.size = -1;
    expect(() => geo.report(blob)).toThrow(SyntaxError);
    expect(() => new (class Lazy extends geo.Shape {})()).toThrow("Lazy must override area");
  });

  test("lives as long as C++ owns it, and is collected when nothing does", async () => {
    await collectGarbage();
    const before = alive();
    const scene = new geo.Scene();
    scene.adopt(new Blob());
    void new Blob();
    await collectGarbage();
    expect([scene.total(), scene.at(0) instanceof Blob, alive() - before]).toEqual([6, true, 1]);
    const blob = scene.at(0);
    c.dispose(scene);
    expect(alive()).toBe(before);
    expect(() => blob.id).toThrow("disposed");
  });
});

test("what cannot be bound is listed, and spoils nothing", () => {
  const reasons = Object.fromEntries(bindingReport(bindings).skipped.map(({ name, reason }) => [name, reason]));
  expect(reasons).toEqual({
    "geo::append(std::string &)": expect.stringContaining("crosses as a copy"),
  });
  expect(() => new geo.Box_int().broken()).toThrow(/clang refuses.*\n.*member reference base type 'int'/);
  expect(() => geo.notInAnyLibrary()).toThrow("which geo::notInAnyLibrary needs");
});

test("generated bindings are typed, and run with no LLVM", async () => {
  const outDir = scratchFolder();
  await generateInterface(fixture("shapes.hpp"), { ...options, outDir });
  await generateInterface("tinyxml2.h", { language: "c++", libraries: ["tinyxml2"], outDir, name: "xml" });
  writeScratch(
    "use.ts",
    `import { geo } from "./index.js";
    class Disc extends geo.Shape { override area(): number { return 3; } }
    const square: geo.Square = new geo.Square();
    // @ts-expect-error a B is not a Coloured
    void (() => geo.colourOf(new geo.B()));
    console.log(geo.colourOf(square), square.idViaColoured(), geo.report(new Disc()), geo.pick(1.5), geo.Shape.Kind.solid);`,
    outDir,
  );
  expect(await typeErrors(outDir)).toEqual([]);
  expect(runModule(outDir, "use.ts", { TSLLVM_LLVM: outDir })).toMatchObject({
    stderr: "",
    stdout: "5 1 a shape of 3 double 1\n",
  });
});

test("an error that points only into the header is traced to its entry", async () => {
  const text = `template <class T> struct Holder { Holder() {} Holder(const Holder &) { T::missing(); } };
    struct Outer { int get() { return 1; } private: Holder<int> holder; };`;
  const { Outer } = await importHeader({ text }, { language: "c++" });
  expect(new Outer().get()).toBe(1);
  expect(() => new Outer(new Outer())).toThrow(TypeError);
});

test("objects are not C pointers, handles keep their source, and friends are bound", async () => {
  const text = `#include <memory>
    inline int alive = 0;
    struct Handle { Handle(int *at) : at(at) {} int get() { return *at; } int *at; };
    struct Doc { Doc() { alive++; } ~Doc() { alive--; } Handle root() { return &n; } int n = 7; friend int peek(const Doc &doc) { return doc.n; } };
    inline int which(const char *) { return 1; }
    inline int which(const Doc &) { return 2; }
    inline void bump(int &n) { n++; }
    inline void two(std::unique_ptr<Doc>, std::unique_ptr<Doc>) {}`;
  const lib = await importHeader({ text }, { language: "c++" });
  const handle = new lib.Doc().root();
  await collectGarbage();
  expect([lib.alive.value, handle.get()]).toEqual([1, 7]);
  const doc = new lib.Doc();
  expect([lib.which(doc), lib.peek(doc)]).toEqual([2, 7]);
  expect(() => lib.bump(doc)).toThrow("an instance of Doc");
  expect(() => lib.two(doc, doc)).toThrow("alone owns");
});
