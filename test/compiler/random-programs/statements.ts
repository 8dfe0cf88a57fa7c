// Templates of statements, by feature. generator.ts explains the marks. Every loop ends, and no array grows without bound.
const assignments = (...types) => types.map((type) => `@=${type} = @${type};`);

/** The heads of loops that count `#i`, up to the brace that opens the body. */
const countingLoops = [
  "for (let #i = 0; #i < @$typed.length; #i++) {",
  "for (let #i = @index, #end = @index + 2; #i <= #end; #i++) {",
  "for (let #i = 0, #end = Math.min(@number, 9); #i < #end; #i += 2) {",
  "for (let #i = @index; #i >= 0; #i--) {",
  "for (let #i = 7, #end = @index; #i > #end; #i -= 3) {",
  "for (let #i = 0, #step = @index + 1; #i < 8; #i += #step) {",
  "for (let #i = 0, #end = @index; #i !== #end; #i++) {",
];

/** Bodies whose indices are affine in `#i`, and sometimes out of bounds. */
const affineBodies = [
  "@=number += +@$typed[#i];",
  "@=number += +@$typed[#i + #k] * +@$list[#i];",
  "@$typed[#i] = +@$typed[#k - #i + 4] + 1;",
  "@$typed[2 * #i + #k] = @$number;",
  "@$typed[#i * #k] = +@$typed[#k];",
  "@=number += @$typed[#i - 1] ?? 0.5;",
  "if (#i > 0) @=number -= +@$typed[#i - 1];",
  "if (@test) break; @=number += +@$list[#i + 1];",
  "@=number += +@$typed[#j]; #j += 2;",
  "@=number += +@$typed[#j]; #j -= #k;",
  "@=number += +@$list[#i]; if (@test) @$list.pop();",
  "@=number += +@$grid[#k & 1][#i];",
];

const affineLoops = affineBodies.flatMap((body) =>
  [
    ...countingLoops.map((head) => `${head} ${body} }`),
    `let #i = 0; const #end = @index + 1; do { ${body} } while (#i++ < #end);`,
    `let #i = @index; do { ${body} } while (--#i > 0);`,
  ].flatMap((loop) => [
    `{ const #k = @index; let #j = @index; ${loop} }`,
    `{ const #k = @$number; let #j = 0; ${loop} }`,
  ]),
);

/** What the turns of an outer loop `#i` do with the arrays `#from` and `#to`. */
const innerLoops = [
  "let #t = @pure, #s=number = #t; for (let #j:number = 0; #j < #m; #j++) { const #v:number = +#from[#j]; #s += @pure; }",
  "let #s=number = 0; for (let #j:number = 0; #j < #m; #j++) { const #v:number = +#from[#i + #j]; #s += #v * @pure; }",
  "let #s=number = 0; for (let #j:number = 0; #j < #m; #j++) { const #v:number = +#from[#i * 2 + #j]; if (#v > @pure) #s -= @pure; }",
  "let #s=number = 0; for (let #j:number = 0; #j < #i; #j++) { if (#j === #m) continue; #s = #s * 0.5 + (#from[#j - 1] ?? 2) * @pure; }",
  "let #s=number = +#from[#i], #j = 0; while (#j < #m * 3 && #s < 50) { #s = #s * #s * 0.25 + @pure; #j++; } #s += #j;",
  "let #s=number = #i | 0; for (let #j:number = 0; #j < 40; #j++) { #s = (Math.imul(#s, 31) + @pure) | 0; if ((#s & 15) === 3) break; }",
  "let #s = 0; for (let #j = 0; #j < #m; #j++) #to[#i] = +#to[#i] + +#from[#j] * @pure;",
];

const loopNests = innerLoops.flatMap((inner) =>
  [
    "#to[#i] = #s;",
    "#sum += #s;",
    "if (#s > 1) #to[#i + 1] = #s; #sum = #sum * 0.5 + #s;",
    "if (#s === 7) break; #to[2 * #i] = #s;",
  ].map(
    (
      rest,
    ) => `{ const #from = @long, #to = @test ? @long : #from.subarray(@index & 1), #m = 9 + (@number & 15), #end = 20 + (@number & 15); let #sum = 0;
      for (let #i = 0; #i < #end; #i++) { const #u:number = #i; ${inner} ${rest} } @@=number = #sum + sum(#to); }`,
  ),
);

/** Loops whose doubles `#v` are often whole. */
const wholeLoops = [
  "#v = #v % 2 === 0 ? #v / 2 : 3 * #v + 1;",
  "#s += #v % 10; #v = Math.floor(#v / @pure);",
  "#v = (#v * 1103515245 + @pure) % #m; #s += #v;",
  "#s += #a[#v] ?? 1; #v += @pure;",
  "#v = (#v + @pure) % 7; #a[#i & 7] = #v; #s += #v % @pure;",
  "#s = (#s + #i * 977) % (#m | 0); if (#v % 3 > 1) #v -= @pure;",
  "#s += +#a[#i & 7] * 65536; if (#i & 1) #s -= @pure | 0;",
  "#s = Math.min(#s + 1, @pure, #v * #i);",
  "#s = Math.max(#s - 1, #i * #m, #t / #i);",
  "#s = (#s + (#i * 977) % ((#m & 1023) + 1)) | 0;",
  "#a[1] = +#a[1] + ((#i * @pure) % 5);",
].flatMap((body) =>
  [
    "for (let #i = 0; #i < 12; #i++)",
    "for (let #i = 0, #end = @index + 5; #i < #end; #i++)",
    "for (let #i = 0; #v !== 1 && #i < 70; #i++)",
  ].map(
    (head) =>
      `{ const #t = @number, #m = @number, #a = @$typed; let #v:number = #t, #s = 0; ${head} { ${body} } @@=number = #s; @=number = #v; }`,
  ),
);

const guardedPush = (type, value, method = "push") =>
  `{ const #to = @${type}, #v = ${value}; if (#to.length < 12) #to.${method}(#v); }`;

export const statements = {
  core: [
    ...["=", "=", "+=", "-=", "*=", "|="].map((operator) => `@=number ${operator} @number;`),
    "{ const #to = @typed, #at = @index, #v = @number; if (#at < #to.length) #to[#at] = #v; }",
    "if (@test) @body else @body",
    "if (@test) @body",
    "if (@test && @test) return @number;",
    "for (let #i:index = 0; #i < 3; #i++) { @body if (@test) continue; @=number += #i; }",
    "for (let #i:number = 0; #i < 4; #i++) { if (@test) break; @body }",
    "#l: for (let #i:index = 0; #i < 2; #i++) for (let #j:number = #i; #j < 3; #j++) { @body if (@test) continue #l; }",
    "switch (@index) { case 0: @body case 1: @body break; default: @body }",
  ],
  "affine loops": affineLoops,
  "loop nests": loopNests,
  "whole doubles": wholeLoops,
  ranges: [
    "{ let #v = @index, #turns = 0; do { #v = #v * @index - @index; @body } while (++#turns < 3); @=number = #v; }",
    "{ let #v:number = 1; for (let #i = 0; #i < 40; #i++) #v += #v + #i; @body }",
    "{ const #t = @number | 0, #v:number = #t; if (#v >= -2 && #v < 9) @body else @body }",
  ],
  throwing: [
    'if (@test) throw new RangeError("at " + @number);',
    "if (@test && @test) throw @point;",
    "if (@test && @test) throw { code: @number };",
  ],
  closures: [
    "{ const #f = (#v=number) => { @body return @number; }; @@=number = #f(1) + #f(2.5); }",
    "{ const #all = []; for (let #i:number = 0; #i < 3; #i++) #all.push(() => #i + @number); for (const #f of #all) @@=number += #f(); }",
    "@list.slice().forEach((#v:number, #i:index) => { @body });",
  ],
  recursion: [
    "walk(tree(@index & 3, @number), (#v:number) => { @body });",
    "walk(tree(3, 1), (#v) => { @=number += #v; });",
  ],
  shadowing: [
    "{ const #t = @number; { let #v^number = #t; @body } }",
    "{ const #t = @list; { let #v^list = #t; @body } }",
    "{ const scale = @number; @=number = scaled(scale); }",
  ],
  views: [
    ...assignments("typed"),
    "@typed.set([@number, @number], @index & 1);",
    "{ const #to = @typed; #to.set(#to.subarray(1)); }",
    "for (const #v:number of @$typed) @body",
  ],
  fusion: [
    "{ const #from = @$typed, #t = new Float32Array(#from.length); let #i = 0; for (; #i < #from.length; #i++) #t[#i] = #from[#i] * @$number; for (let #j = 0; #j < #from.length; #j++) { @=number += #t[#j] + #i; @body } }",
    "{ const #from = @$typed, #t = #from.map((#v) => #v * 2); @body for (let #i = 0; #i < #from.length; #i++) @=number += #t[#i]; }",
  ],
  "growing arrays": [
    ...[
      ...assignments("list"),
      guardedPush("list", "@number"),
      guardedPush("list", "@number", "unshift"),
      "@list.pop();",
    ],
    "{ const #to = @list, #at = @index, #v = @number; #to[Math.min(#at, #to.length)] = #v; }",
    "{ const #to = @list, #at = @index; if (#at < #to.length) #to.length = #at; }",
    "{ let #turns = 0; for (const #v:number of @$list) { @body if (++#turns > 5) break; } }",
  ],
  holes: [
    ...assignments("sparse"),
    "@sparse[@index] = @number;",
    "@sparse.length = @index;",
    "for (let #i = @index; #i < 6; #i++) @$sparse[#i] = #i;",
  ],
  tuples: [
    ...assignments("pair"),
    "@pair[1] = @number;",
    "[@=number, @=number] = @pair;",
    "{ const [#u, #v] = @pair; @=number = #u * #v; }",
  ],
  "nested arrays": [
    ...assignments("grid"),
    guardedPush("grid", "@list"),
    "@grid[@number & 1] = @list;",
    "for (const #row:list of @$grid.slice(0, 3)) @body",
  ],
  objects: [
    ...[
      ...assignments("point", "points"),
      "@point.x = @number;",
      "@point.y += @number;",
      "@point.z = @number;",
      "this.x -= @number;",
    ],
    ...[
      guardedPush("points", "@point"),
      "@points[@number & 1] = @point;",
      "for (const #v:point of @$points.slice(0, 3)) @body",
    ],
  ],
  vectors: [
    ...assignments("vector"),
    "@vector.x = @number;",
    "{ let #v = @vector; for (let #i = 0; #i < 3; #i++) #v = #v.plus(@vector); @=number = #v.x; }",
  ],
  inheritance: [
    ...assignments("shape"),
    "@shape.area = @number;",
    "{ const #all = [@shape, @shape]; for (const #v:shape of #all) @body }",
  ],
  "linked objects": [
    ...assignments("node"),
    "{ const #v = @node; if (#v) #v.next = { value: @number, next: #v.next }; }",
    "for (let #v = @node, #i = 0; #v !== null && #i < 4; #v = #v.next, #i++) { #v.value += @number; @body }",
  ],
  unions: [
    ...assignments("maybe"),
    "@=maybe ??= @number;",
    "{ const #v = @maybe; if (#v !== undefined) @=number += #v; }",
  ],
  "type tests": [
    ...assignments("mixed"),
    "{ const #v = @mixed; if (Array.isArray(#v)) { const #w:list = #v; @body } }",
  ],
  strings: [
    ...assignments("string"),
    'switch (@string) { case "a": @body break; case "abca": @body }',
    "{ const #all = @string; for (const #v:string of #all) @body }",
  ],
  DataView: ["Int8", "Uint16", "Int32"].map((kind) => `@data.set${kind}(@index, @number, @test);`),
  records: [
    ...[
      ...assignments("record", "bag"),
      guardedPush("bag", "@mixed"),
      "@record.held = @mixed;",
      "@record.items = @list;",
    ],
    ...[
      "@record.view = @typed;",
      "@record.count += @number;",
      "{ let #v = @number; @record.read = (#w) => (#v += #w); }",
    ],
  ],
  garbage: ["@=number += churn(@number);", "for (let #i = 0; #i < 2; #i++) { @body churn(#i); }"],
};
