import { basename } from "node:path";
import { ExecutionEngine, Module, emit, i32, importHeader, parseTranslationUnit, ptr } from "tsllvm";
import { expect, test } from "vitest";
import { fixture } from "../support/bindings.js";
import { rejectionOf, writeScratch } from "../support/helpers.js";

const unit = await parseTranslationUnit(fixture("awkward.h"));
const files = ["awkward.h"];
const byName = (declarations) => Object.fromEntries(declarations.map((each) => [each.name, each]));

test("declarations are plain data, with places, comments and resolved types", () => {
  const all = unit.declarations({ files });
  expect(JSON.parse(JSON.stringify(all))).toEqual(all);
  const { plus, isPositive, relabelled } = byName(unit.routines({ files }));
  expect(plus).toMatchObject({
    comment: "Adds two numbers.",
    location: { file: fixture("awkward.h"), line: 39, column: 5 },
    params: [{ name: "a" }, { name: "b" }],
  });
  expect(isPositive.returns).toMatchObject({
    kind: "integer",
    spelling: "Flag",
    canonical: "int",
    typedefs: ["Flag"],
    size: 4,
    signed: true,
  });
  expect(relabelled.symbol).toBe("actual");
  expect(byName(unit.globals({ files })).fixed).toMatchObject({ static: true, type: { const: true } });
  expect(unit.enums({ files }).map((each) => [each.name, each.enumerators.at(-1).value])).toEqual([
    ["Small", 200],
    ["", 7],
  ]);
});

test("macros have clang's values, as they stand at the end", () => {
  const values = Object.fromEntries(unit.macros({ files }).map(({ name, value }) => [name, value]));
  expect(values).toMatchObject({
    NARROW: 65535,
    HUGE_UNSIGNED: "9223372036854775808",
    RATIO: 0.25,
    GREETING: 'héllo\n"*/',
    CHANGED: 2,
    AFTER_BRACE: 32,
    OPEN_BRACE: undefined,
  });
  expect(values).not.toHaveProperty("REMOVED");
});

test("filters and the visitor", () => {
  const names = (filter) => unit.routines(filter).map(({ name }) => name);
  expect([
    names({ static: true }),
    names({ name: /^d/ }),
    names({ name: "plus" }),
    names({ where: ({ params }) => params.length > 2 }),
    names({ files: "other.h" }),
  ]).toEqual([["tripled", "needsAbsent"], ["delete", "divide"], ["plus"], ["divide"], []]);
  expect([false, true].map((builtins) => unit.macros({ name: "__STDC__", builtins }).length)).toEqual([0, 1]);
  const seen = [];
  unit.visit((declaration, parent) => void seen.push(`${parent?.name}.${declaration.name}`), { name: "Tiny" });
  expect(seen).toEqual(["undefined.Tiny", "Tiny.a", "Tiny.b"]);
});

test("types and routines convert", async () => {
  const libc = await parseTranslationUnit({ text: "#include <stdlib.h>\nNAME x;" }, { defines: { NAME: "ldiv_t" } });
  expect(String(libc.cType(libc.globals({ name: "x" })[0].type).irType)).toBe("{ i64, i64 }");
  expect((await libc.createProxy("ldiv"))(17, 5)).toEqual({ quot: 3n, rem: 2n });
  const mod = new Module();
  const div = await libc.declareC(mod, "div");
  mod.define("f", i32, [], (b) => b.ret(b.extractvalue(b.call(div, [17, 5]), 1)));
  expect((await ExecutionEngine.create(mod)).function("f")()).toBe(2);
});

test("a library's own headers are told from those it depends on", async () => {
  expect(
    (await parseTranslationUnit("zlib.h", { pkgConfig: ["zlib"] })).ownFiles.map((file) => basename(file)),
  ).toEqual(["zlib.h", "zconf.h"]);
});

test("errors are thrown with clang's words", async () => {
  const path = writeScratch("bad one.h", "int fine(void);\nunknown_t broken(void);");
  expect(await rejectionOf(importHeader(path))).toMatchObject({
    name: "HeaderError",
    message: `${path}:2:1: error: unknown type name 'unknown_t'`,
  });
  await expect(parseTranslationUnit("absent.h")).rejects.toThrow("'absent.h' file not found");
  await expect(parseTranslationUnit("./absent.h")).rejects.toThrow(process.cwd());
  await expect(parseTranslationUnit("stdio.h>\nint x; //")).rejects.toThrow("cannot include");
  await expect(parseTranslationUnit("stdio.h", { pkgConfig: ["absent"] })).rejects.toThrow("absent");
});

test("WebAssembly still traps once libclang is loaded", async () => {
  const mod = new Module();
  mod.define("peek", i32, [ptr], (b, address) => b.ret(b.load(i32, address)));
  const { instance } = await WebAssembly.instantiate(await emit(mod, { format: "wasm" }));
  expect(() => instance.exports.peek(2 ** 30)).toThrow(WebAssembly.RuntimeError);
});

test("C++ classes and their ancestry", async () => {
  const shapes = await parseTranslationUnit(fixture("shapes.hpp"));
  const { Shape, Vec, D } = byName(shapes.classes({ files: ["shapes.hpp"] }));
  expect(Shape).toMatchObject({
    qualifiedName: "geo::Shape",
    abstract: true,
    comment: "Anything with an area.",
    destructor: { virtual: true },
  });
  expect(Shape.methods[0]).toMatchObject({ name: "area", const: true, pure: true, access: "public" });
  expect(Shape.fields.at(-1)).toMatchObject({ name: "counted", access: "private" });
  expect(Vec).toMatchObject({
    constructors: [{ deleted: false }, { deleted: true }],
    methods: [{ operator: "+" }, {}, {}, { operator: "bool" }, { static: true }],
  });
  expect([D.fields[0].bitOffset / 8, D.size]).toEqual([12, 16]);
  const bases = (options) =>
    shapes.baseClasses("Square", options).map((base) => [base.name, base.access, base.virtual, base.definition.name]);
  expect(bases()).toEqual([
    ["geo::Named", "public", false, "Named"],
    ["geo::Coloured", "public", false, "Coloured"],
  ]);
  expect(bases({ recursive: true }).map(([name, , virtual]) => [name, virtual])).toEqual([
    ["geo::Named", false],
    ["geo::Shape", true],
    ["geo::Coloured", false],
  ]);
});
