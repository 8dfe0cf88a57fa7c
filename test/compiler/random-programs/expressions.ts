// Templates of expressions, by type and then by feature. generator.ts explains the marks.
//
// `+a[i]` is the only way that an element which may be absent is used as a number; see reference.ts.
const each = (choices, make) => choices.split(" ").map(make);

const longTable = "[3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, -3, 2, 3]";

/** What each type can be with little or nothing inside it. */
export const leaves = {
  number: each("0 1 2 3 7 -1 -5 31 255 0.5 -0 -2.5 2147483647 4294967296 9007199254740991 NaN Infinity", String),
  index: ["0", "1", "2", "@$number & 3", "@$number & 7", "@$number & 1"],
  test: ["@number < @number", "@number === @number", "@number >= @number", "true"],
  typed: ["new Float64Array(8)", "new Int32Array(6)", "Float64Array.of(1, 2.5, 3, 4)", "new Uint8Array(9)"],
  // These two have no effects, and so suit the passes that work on loops.
  pure: ["@$number", "@$number", "0.5", "3", "-1"],
  long: [
    ...each(
      "Float64 Float64 Float32 Int32 Uint8 Int16",
      (kind) => `${kind}Array.from({ length: 70 }, (_, #i) => ((#i * 37) % 23) * @$number - 4)`,
    ),
    "new Float64Array(64).fill(1.5)",
  ],
  list: ["[]", "[@number]", "[@number, @number, @number]", "[1, 2, 3, 4, 5, 6, 7, 8]", longTable],
  sparse: ["[]", "new Array(4)", "[1, 2]", "new Array(@index)"],
  pair: ["[@number, @number]"],
  grid: ["[[1, 2], [3, 4]]", "[@list, @list]"],
  point: ["{ x: @number, y: @number }", "{ y: 1, x: 2 }"],
  points: ["[@point, @point]"],
  vector: ["new Vector(@number, @number)"],
  shape: ["new Shape(@number)", "new Square(@number)", "new Box(@number)"],
  node: ["null", "{ value: @number, next: null }"],
  maybe: ["undefined", "@number"],
  mixed: ["null", "undefined", "@number", "@test", "@string", "@list", "@typed", "@shape"],
  string: ['""', '"a"', '"abc"', '"bca"'],
  record: [
    "{ held: @mixed, items: @list, view: @typed, count: 0, read: scaled }",
    "{ count: @number, held: 1, items: [], view: weights.slice(), read: Math.abs }",
  ],
  bag: ["[@mixed]", "[@mixed, @number, @mixed]"],
  fn: ["scaled", "Math.abs", "(#v:number) => #v + 1"],
  data: ["new DataView(new ArrayBuffer(16))"],
};

const either = (type) => `@test ? @${type} : @${type}`;

const number = {
  core: [
    ...each("+ - * + - * / % | & ^ << >> >>>", (operator) => `@number ${operator} @number`),
    ...each("abs floor ceil round trunc sign sqrt fround clz32", (name) => `Math.${name}(@number)`),
    ...each("min max imul", (name) => `Math.${name}(@number, @number)`),
    ...["-@number", "+@test", "@number || @number", "@number && @number", "@=number++", "--@=number", either("number")],
    ...["@$typed[@index] ?? 0", "@$typed.length", "(@number / 3) | 0", "Math.floor((@number | 0) / 4)", "@index"],
  ],
  closures: ["@fn(@number)", "@$fn(@number)", "(() => { @body return @number; })()", "(() => (@=number += @number))()"],
  recursion: [
    "visit(@index, @fn)",
    "+isEven(@index)",
    "(() => { const #go = (#k:index, #v:number) => { if (#k <= 0) return #v; @body return #go(#k - 1, @number) + 1; }; return #go(3, 1); })()",
  ],
  shadowing: [
    "((#v^number) => @number)(2.5)",
    "((scale) => scaled(scale) + scale)(@number)",
    "((#v^list) => @number + #v.length)([1, 2])",
  ],
  methods: [
    "({ k: @number, twice(#v) { this.k += #v; return this.k * 2; } }).twice(@number)",
    "({ k: @number, get half() { return this.k / 2; } }).half",
    "(function (#v) { return this.x - #v; }).call(@point, @number)",
    "defaults.apply(null, @pair)",
  ],
  parameters: [
    ...[
      "defaults(@number)",
      "defaults(@number, undefined, @number)",
      "defaults(@number, @maybe)",
      "scaled(@number, @number)",
    ],
    ...[
      "omitted(@number)",
      "omitted(@number, @maybe)",
      "total()",
      "total(@number, @number)",
      "total(@number, ...@list)",
    ],
    ...["counted(@number)", "counted(@number, @number)", "Math.max(...@list)", "(({ x, z = 4 }) => x + z)(@point)"],
  ],
  tables: [
    "table[@number & 7]",
    "weights[@number & 3]",
    "[5, 6.5, 7, 8][@number & 3]",
    "table[@number] ?? -1",
    `${longTable}[@number & 15]`,
  ],
  views: ["sum(@typed)", "@typed.length", "@typed.byteOffset", "@typed.indexOf(@number)", "@typed.at(-1) ?? 0"],
  fusion: [
    "@typed.map(@fn).reduce((#s:number, #v:number) => #s + #v, 0)",
    "sum(@typed.map((#v:number) => @number).map((#w) => #w * 2))",
  ],
  "growing arrays": ["@list.length", "@list.pop() ?? 0", "@list.shift() ?? 1", "sum(@list)", "@list[@index] ?? 2"],
  "array methods": [
    ...each("indexOf lastIndexOf", (name) => `@list.${name}(@number)`),
    ...each("findIndex findLastIndex", (name) => `@list.slice().${name}((#v:number) => @test)`),
    ...each("reduce reduceRight", (name) => `@list.${name}((#s:number, #v:number) => @number, @@number)`),
  ],
  holes: [
    "@sparse[@index] ?? 3",
    "@sparse.length",
    "@sparse.reduce((#s, #v) => #s + #v, 0)",
    "@sparse.indexOf(@number)",
  ],
  tuples: ["@pair[0]", "@pair[1]", "@pair[@number & 1]", "(([#u, #v]) => #u - #v)(@pair)"],
  "nested arrays": ["@grid[@index]?.[@index] ?? 0", "@grid.length", "sum(@grid.flat())", "@grid[0][1] ?? 0"],
  objects: ["@point.x", "@point.y", "@point.x++", "@point.z ?? 1", "@points[@number & 1].y", "@points.length"],
  vectors: ["@vector.x", "@vector.norm", "@vector.plus(@vector).times(@number).y"],
  inheritance: ["@shape.area", "@shape.grow(@number)", "@shape.uses", "@shape.depth ?? 0"],
  "linked objects": ["@node?.value ?? 0", "@node?.next?.value ?? 1"],
  unions: [
    "@maybe ?? @number",
    "@maybe || @number",
    "@$maybe === undefined ? 0 : 1",
    "(@test ? @list : null)?.length ?? -1",
  ],
  "type tests": ["weigh(@mixed)", '((#v) => (typeof #v === "number" ? #v + 1 : 0))(@mixed)'],
  strings: [
    "@string.length",
    "@string.charCodeAt(@index)",
    "@string.indexOf(@string)",
    "@string.codePointAt(@index) ?? 0",
  ],
  "reads past the end": ["@typed[@number] ?? @number", "@list[@index - 1] || 0", "+@typed[@index]", "+@list[@index]"],
  DataView: [
    ...each("Int8 Uint8 Int16 Uint16 Int32 Uint32", (kind) => `@data.get${kind}(@index, @test)`),
    ...["@data.getFloat32(@index)", "@data.getFloat64(@index, true)", "@data.byteLength"],
  ],
  garbage: ["churn(@number)"],
  records: [
    "@record.count",
    "@record.count++",
    "weigh(@record.held)",
    "@record.read(@number)",
    "weigh(@bag[@index])",
    "weigh(@bag.pop())",
  ],
  ranges: [
    ...each("+ - * % /", (operator) => `@index ${operator} @index`),
    ...each("+ - * %", (operator) => `(@number | 0) ${operator} (@number >> 20)`),
    ...[
      "-@index",
      "@index - 4",
      "(@number >>> 0) * (@number >>> 1)",
      "Math.min(@index, -@index)",
      "@$typed[(@number | 0) * n + @index] ?? 0",
    ],
    ...each("< <= > >= === !==", (operator) => `((#v) => (#v ${operator} @index - 2 ? 1 / #v : #v - 1))(@number)`),
  ],
};

const test = {
  core: [
    ...each("< <= > >= === !==", (operator) => `@number ${operator} @number`),
    ...each("< <= > >= === !==", (operator) => `@$number ${operator} @index`),
    ...[
      "!@number",
      "@test && @test",
      "@test || @test",
      "!@test",
      "Number.isInteger(@number)",
      "Object.is(@number, @number)",
    ],
  ],
  "array methods": ["@list.includes(@number)", "@list.some((#v:number) => @test)", "@list.every((#v:number) => @test)"],
  objects: ["@point === @point", "@points.includes(@point)"],
  vectors: ["@vector === @vector"],
  inheritance: ["@shape instanceof Square", "@shape instanceof Box", "@shape === @shape"],
  "linked objects": ["@node === null", "!@node", "@node === @node"],
  unions: ["@maybe === undefined", "@maybe == null", "@maybe === @maybe", "@maybe < @number", "!@maybe"],
  "type tests": [
    ...each("number string object undefined boolean", (name) => `typeof @mixed === "${name}"`),
    ...["Array.isArray(@mixed)", "ArrayBuffer.isView(@mixed)", "@mixed instanceof Float64Array", "@mixed === @mixed"],
    ...["@list === @list", "@typed === @typed", "!@mixed"],
  ],
  strings: [
    "@string === @string",
    "@string < @string",
    '@string[@index] === "a"',
    "@string.startsWith(@string)",
    "!@string",
  ],
  "reads past the end": ["@typed[@number] === undefined", "@list[@index] > @number", "!@typed[@index + 4]"],
};

const pure = {
  core: [
    ...each("+ - * + - * / % & | >> >>>", (operator) => `@pure ${operator} @pure`),
    ...each("abs floor round trunc sqrt fround", (name) => `Math.${name}(@pure)`),
    ...each("min max imul", (name) => `Math.${name}(@pure, @pure)`),
    ...["@pure < @pure ? @pure : @pure", "@pure === @pure ? @pure : @pure", "@pure || @pure", "-@pure"],
  ],
};

export const expressions = {
  number,
  pure,
  test,
  typed: {
    views: [
      ...["@typed.subarray(@index)", "@typed.subarray(@index, @number)", "@typed.slice(@index)", either("typed")],
      ...[
        "new Float32Array(@index + 4)",
        "new Uint8ClampedArray(@list)",
        "Int32Array.from(@typed)",
        "@typed.fill(@number, @index)",
      ],
      ...[
        "new Int16Array(new ArrayBuffer(24), 4)",
        "new Uint8Array(new Int32Array(@typed.slice(0, 3)).buffer)",
        "@typed.reverse()",
      ],
      ...["@typed.copyWithin(@index, @index)", "@typed.slice().sort()", "@typed.filter((#v:number) => @test)"],
    ],
    records: ["@record.view"],
    fusion: ["@typed.map(@fn)", "@typed.map((#v:number, #i:index) => @number)"],
  },
  list: {
    "growing arrays": [
      "new Array(@index).fill(@number)",
      "Array.from({ length: @index }, (_, #i:index) => @number)",
      either("list"),
    ],
    "array methods": [
      ...[
        "@list.slice(@index)",
        "@list.slice(@number, @number)",
        "@list.concat(@list).slice(-9)",
        "[...@list, @number].slice(-9)",
      ],
      ...[
        "@list.slice().map(@fn)",
        "@list.filter((#v:number) => @test)",
        "@list.reverse()",
        "@list.fill(@number, @index)",
      ],
      ...[
        "@list.splice(@index, @index)",
        "Array.from(@typed)",
        "@list.toReversed()",
        "@list.copyWithin(@index, @index)",
      ],
      ...["@list.sort((#u, #v) => (#u | 0) - (#v | 0))", "@list.toSorted((#u, #v) => (#v & 3) - (#u & 3))"],
    ],
    records: ["@record.items"],
    "nested arrays": ["@grid[@index] ?? @list", "@grid[0]"],
  },
  sparse: { holes: [either("sparse"), "@sparse.slice(@index)", "@sparse.map((#v) => #v + 1)"] },
  pair: { tuples: [either("pair"), "[@pair[1], @number]"] },
  grid: {
    "nested arrays": [
      "[@list, @list, @list]",
      "@grid.map((#row:list) => @list)",
      "Array.from({ length: 3 }, () => @list)",
      "@grid.reverse()",
    ],
  },
  point: { objects: [either("point"), "move(@point, @number)", "@points[@index] ?? @point", "@vector"] },
  points: {
    objects: [
      "@points.map((#v:point) => @point)",
      "[@point, @point, @point]",
      "@points.sort((#u, #v) => (#u.x | 0) - (#v.x | 0))",
    ],
  },
  vector: {
    vectors: [
      "@vector.plus(@vector)",
      "@vector.times(@number)",
      "@vector.add(@point)",
      "Vector.of(@number)",
      either("vector"),
    ],
  },
  shape: { inheritance: [either("shape"), "new Box(@number, @maybe)", "[@shape, @shape][@number & 1]"] },
  node: {
    "linked objects": ["{ value: @number, next: @node }", "@node?.next ?? null", "reversed(@node)", either("node")],
  },
  maybe: {
    unions: [either("maybe"), "@list.find((#v:number) => @test)", "@list.at(@index)", "@test ? @number : undefined"],
  },
  record: { records: [either("record"), "[@record, @record][@number & 1]"] },
  bag: { records: [either("bag"), "@bag.slice(@index)", "@bag.reverse()", "@bag.filter((#v:mixed) => @test)"] },
  mixed: {
    records: ["@record.held", "@bag[@index]", "@bag.shift()"],
    "type tests": [
      either("mixed"),
      "@mixed ?? @mixed",
      "@mixed && @mixed",
      "[@mixed, @mixed][@index]",
      "({ held: @mixed }).held",
    ],
  },
  string: {
    strings: [
      either("string"),
      "@string.slice(@index)",
      '@string[@index] ?? "z"',
      "@string.charAt(@number)",
      "typeof @mixed",
    ],
  },
  fn: {
    closures: [
      ...["(#v=number) => { @body return @number; }", "(#v:number) => (@=number += #v)", "(#v:number) => @number"],
      ...["counter(@number)", "compose(@fn, @fn)"],
    ],
    unions: [either("fn"), "[@fn, @fn][@number & 1]"],
  },
  data: { DataView: ["new DataView(bytes.buffer)", "new DataView(new ArrayBuffer(24), @index)", either("data")] },
};
