import { inspect } from "node:util";
import { addressOf, c, createProxies } from "tsllvm";
import { describe, expect, test } from "vitest";
import { collectGarbage } from "../support/helpers.js";

const Point = c.struct({ x: c.float, y: c.float }, { name: "Point" });
const Shape = c.struct({
  size: c.int,
  read: c.chars(4),
  centre: Point,
  weights: c.array(c.double, 2),
  corners: c.array(Point, 2),
  label: c.string,
  next: c.pointer(() => Shape),
});

describe("layout", () => {
  test("a bit-field shares a unit with the field before", () => {
    const type = c.struct({ d: c.int, x: c.bits(c.unsignedLong, 1), y: c.bits(c.unsignedLong, 63) });
    expect([type.size, type.fields[1]]).toEqual([
      16,
      { name: "x", type: c.unsignedLong, offset: 4, bits: { shift: 0, width: 1 } },
    ]);
  });

  test("an aligned typedef, a packed enum, padding and an empty struct", () => {
    const aligned = c.struct({ a: c.int, b: c.aligned(c.int, 16) });
    const small = c.enum({ A: 0 }, c.uint8);
    const padded = c.struct({ a: c.char, _: c.padding(c.int, 0), b: c.char });
    expect([
      aligned.offsetOf("b"),
      aligned.size,
      c.struct({ a: small, b: small }).size,
      padded.offsetOf("b"),
      padded.size,
      c.struct({}).size,
    ]).toEqual([16, 32, 2, 4, 5, 0]);
  });

  test.each([
    [() => c.struct({ a: 1 }), 'the field "a" must be a C type'],
    [() => c.struct({ a: c.opaque("FILE") }), "has no size"],
    [() => c.struct({ a: c.flexibleArray(c.int), b: c.int }), "last field"],
    [() => c.struct({ a: c.int, _: c.anonymous(c.union({ a: c.int })) }), "declared twice"],
    [() => c.bits(c.int, 33), "from 1 to 32 bits"],
    [() => c.enum({ A: 256 }, c.uint8), "the enumerator A"],
  ])("a bad declaration is refused: %s", (declare, message) => expect(declare).toThrow(message));
});

test("a reference's own properties are its fields, and nested ones are live", () => {
  const shape = Shape.alloc({ size: 3, read: "abc", corners: [{ y: 1 }], label: "é" });
  expect(Object.keys(shape)).toEqual(Shape.fields.map((field) => field.name));
  const { centre, weights, corners } = shape;
  centre.x = 1.5;
  weights[1] = 7;
  corners[1].x = 2;
  expect(weights).toBeInstanceOf(Float64Array);
  expect(Shape.read(shape)).toEqual({
    size: 3,
    read: "abc",
    centre: { x: 1.5, y: 0 },
    weights: [0, 7],
    corners: [
      { x: 0, y: 1 },
      { x: 2, y: 0 },
    ],
    label: "é",
    next: null,
  });
  expect(inspect(centre)).toMatch(/^struct Point <0x\w+> { x: 1.5, y: 0 }$/);
});

test("what does not fit is refused, and changes nothing", () => {
  const shape = Shape.alloc({ centre: { x: 1 } });
  for (const [field, value] of [
    ["size", 1.5],
    ["read", "abcd"],
    ["centre", { x: 2, z: 1 }],
    ["centre", shape],
    ["next", shape.centre],
    ["sise", 1],
  ]) {
    expect(() => (shape[field] = value)).toThrow(field);
  }
  expect(() => shape.corners[2]).toThrow(RangeError);
  expect(() => Shape.wrap(Point.alloc())).toThrow("only 8 are there");
  expect(() => Shape.read(shape.next)).toThrow("null pointer");
  expect(shape.centre.x).toBe(1);
});

test("bit-fields keep their sign and their neighbours", () => {
  const flags = c
    .struct({ a: c.bits(c.bool, 1), c: c.bits(c.int, 2), d: c.bits(c.uint64, 60) }, { packed: true })
    .alloc({ a: true, c: -1, d: 2n ** 60n - 1n });
  expect(flags.c).toBe(-1);
  flags.c = 1;
  expect({ ...flags }).toEqual({ a: true, c: 1, d: 2n ** 60n - 1n });
  expect(() => (flags.c = 2)).toThrow("from -2 to 1");
});

test("a union's copy follows no pointer, and goes back unchanged", () => {
  const Tagged = c.struct({
    tag: c.int,
    _: c.anonymous(c.union({ bits: c.uint64, text: c.string, flag: c.bool, real: c.float })),
  });
  const copy = Tagged.read(Tagged.alloc({ bits: 0x7f80_1234n }));
  expect(Tagged.alloc(copy).bits).toBe(0x7f80_1234n);
  copy.real = 1;
  expect(Tagged.alloc(copy).bits).toBe(0x3f80_0000n);
});

test("many, flexible arrays, casts and raw addresses", () => {
  const points = Point.allocArray([{ x: 1 }, { y: 4 }]);
  expect([...points].map(Point.read, Point)).toEqual([
    { x: 1, y: 0 },
    { x: 0, y: 4 },
  ]);
  expect([...c.array(c.float, 4).wrap(points)]).toEqual([1, 0, 0, 4]);
  expect(Point.wrap(addressOf(points) + 8n).y).toBe(4);
  expect(c.uint32.wrap(Point.fieldOf(points[0], "x")).value).toBe(0x3f80_0000);
  expect(c.int16.allocArray([1, 2])).toEqual(Int16Array.of(1, 2));
  expect([...c.string.allocArray(["a", null])]).toEqual(["a", null]);

  const Packet = c.struct({ count: c.uint8, items: c.flexibleArray(c.int32, "count") });
  const packet = Packet.alloc({ items: [5, 6, 7] });
  expect([Packet.size, packet.count, Packet.wrap(addressOf(packet)).items]).toEqual([4, 3, Int32Array.of(5, 6, 7)]);
  expect(addressOf(c.struct({ a: c.int }, { align: 256 }).alloc()) % 256n).toBe(0n);
});

describe("lifetime", () => {
  test("memory lives while a view or a pointer field needs it, and no longer", async () => {
    const head = Shape.alloc();
    const [weak, view] = (() => {
      head.next = Shape.alloc({ size: 7, label: "kept" });
      return [new WeakRef(head.next.weights.buffer), Shape.alloc({ weights: [1, 2] }).weights];
    })();
    await collectGarbage();
    Array.from({ length: 500 }, () => Shape.alloc({ size: -1, weights: [-1, -1], label: "over" }));
    expect([head.next.size, head.next.label, view[1]]).toEqual([7, "kept", 2]);
    head.next = null;
    await collectGarbage();
    expect(weak.deref()).toBeUndefined();
  });

  test("use after disposal throws", () => {
    const [head, shape] = [Shape.alloc(), Shape.alloc()];
    head.next = shape;
    const { centre, weights, corners } = shape;
    c.dispose(shape);
    shape[Symbol.dispose]();
    for (const use of [
      () => shape.size,
      () => (centre.x = 1),
      () => corners[0],
      () => Shape.read(shape),
      () => head.next.size,
    ])
      expect(use).toThrow("disposed");
    expect(weights).toHaveLength(0);
    expect(() => c.dispose(Point.wrap(addressOf(head)))).toThrow("not ours");
  });

  test("a finaliser runs once, on disposal or collection", async () => {
    const libc = await createProxies({ strdup: [c.pointer(c.char), [c.string]], free: [c.void, [c.pointer(c.void)]] });
    const freed = [];
    const own = (text) => c.withFinalizer(libc.strdup(text), (raw) => (freed.push(c.readString(raw)), libc.free(raw)));
    const first = own("first");
    own("second");
    c.dispose(first);
    c.dispose(first);
    expect(freed).toEqual(["first"]);
    expect(() => libc.free(first)).toThrow("disposed");
    await collectGarbage();
    expect(freed).toEqual(["first", "second"]);
  });
});

test("a refusal says how to give a struct that C may write, and how to view a void *", async () => {
  const { free } = await createProxies({ free: [c.void, [c.pointer(Point)]] });
  expect(() => free({ x: 1 })).toThrow("make one with the alloc of struct Point");
  expect(() => c.asArray(c.void.wrap(Point.alloc()), 8)).toThrow("c.uint8.wrap(pointer)");
});
