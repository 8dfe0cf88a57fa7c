// Makes a random C type twice over, as C text and as a c.* type, with a value in which each field has its own pattern.
import fc from "fast-check";
import { c } from "tsllvm";

export function generator(seed) {
  const draws = fc.sample(fc.nat(), { seed, numRuns: 100_000, unbiased: true });
  const below = (n) => draws.pop() % n;
  const pick = (items) => items[below(items.length)];
  const definitions = [];
  const records = [];
  let pattern = 0n;

  function integer(type, spelling, signed, bits = type.size * 8) {
    const sample = () => {
      const value = BigInt[signed ? "asIntN" : "asUintN"](bits, ++pattern * 0x9e3779b97f4a7c15f39cc0605cedc835n);
      const wide = BigInt.asUintN(128, value);
      const text = `(${spelling})((unsigned __int128)${wide >> 64n}ULL << 64 | ${BigInt.asUintN(64, wide)}ULL)`;
      return { value: type.size > 4 ? value : Number(value), leaves: [["", text]] };
    };
    return { type, spelling, signed, sample };
  }
  const plain = (type, spelling, make) => ({ type, spelling, sample: () => make(Number(++pattern % 1000n)) });
  const float = (type, spelling) => plain(type, spelling, (n) => ({ value: n + 0.25, leaves: [["", `${n}.25`]] }));
  const complex = (part, spelling) =>
    plain(c.complex(part), `${spelling} _Complex`, (n) => ({
      value: { re: n, im: -0.5 },
      leaves: [["", `(${n} - 0.5i)`]],
    }));
  const integers = [
    [c.int8, "signed char", true],
    [c.uint8, "unsigned char", false],
    [c.short, "short", true],
    [c.uint16, "unsigned short", false],
    [c.int, "int", true],
    [c.uint32, "unsigned", false],
    [c.long, "long", true],
    [c.uint64, "unsigned long long", false],
  ];
  const common = [
    ...integers.map((args) => integer(...args)),
    ...Array(3)
      .fill([float(c.float, "float"), float(c.double, "double")])
      .flat(),
  ];
  const bool = plain(c.bool, "_Bool", (n) => ({ value: n % 2 === 1, leaves: [["", String(n % 2)]] }));
  const text = plain(c.string, "const char *", (n) => ({ value: `s${n}`, leaves: [["", `"s${n}"`]] }));
  definitions.push("typedef float Lanes __attribute__((vector_size(16)));");
  const lanes = plain(c.vector(c.float, 4), "Lanes", (n) => ({
    value: [n, 1, 2, 3],
    leaves: [n, 1, 2, 3].map((lane, i) => [`[${i}]`, String(lane)]),
  }));
  const rare = [
    bool,
    text,
    lanes,
    float(c.longDouble, "long double"),
    complex(c.float, "float"),
    complex(c.double, "double"),
  ];
  const scalar = () => (below(5) ? pick(common) : pick(rare));

  const nest = (prefix, { leaves }) => leaves.map(([path, literal]) => [prefix + path, literal]);

  function memberType(kind, depth, isPacked) {
    // gcc and clang disagree on how to pass the others when they are misaligned.
    if (isPacked) return pick(common);
    if (kind < 4 && depth > 0) return record(depth - 1);
    return kind === 4 ? integer(c.int128, "__int128", true) : scalar();
  }

  function attributeFor({ packed, align }) {
    if (packed) return "__attribute__((packed))";
    return align ? `__attribute__((aligned(${align})))` : "";
  }

  function member(name, depth, isPacked) {
    const kind = below(12);
    if (kind < 2) {
      const [type, spelling, signed] = pick(integers);
      const width = 1 + below(type.size * 8);
      return {
        ...integer(type, spelling, signed, width),
        declared: c.bits(type, width),
        line: `${spelling} ${name}: ${width};`,
        isBits: true,
      };
    }
    const inner = memberType(kind, depth, isPacked);
    if (below(6) > 0) return { ...inner, declared: inner.type, line: `${inner.spelling} ${name};` };
    const length = 1 + below(3);
    const sample = () => {
      const items = Array.from({ length }, inner.sample);
      return { value: items.map((item) => item.value), leaves: items.flatMap((item, i) => nest(`[${i}]`, item)) };
    };
    return { declared: c.array(inner.type, length), line: `${inner.spelling} ${name}[${length}];`, sample };
  }

  function record(depth) {
    const kind = below(8) ? "struct" : "union";
    const options = pick([{}, {}, {}, {}, {}, { packed: true }, { pack: pick([2, 4]) }, { align: pick([16, 32]) }]);
    const names = Array.from({ length: 1 + below(4) }, (_, i) => `m${i}`);
    const members = names.map((name) =>
      kind === "union" ? pick(common) : member(name, depth, options.packed || options.pack),
    );
    const type = c[kind](
      Object.fromEntries(names.map((name, i) => [name, members[i].declared ?? members[i].type])),
      options,
    );
    const spelling = `${kind} R${records.length}`;
    const attribute = attributeFor(options);
    const body = members.map((each, i) => each.line ?? `${each.spelling} ${names[i]};`).join(" ");
    definitions.push(`#pragma pack(${options.pack ?? ""})\n${spelling} { ${body} } ${attribute};\n#pragma pack()`);
    const chosen = kind === "union" ? [below(names.length)] : [...names.keys()];
    const sample = () => {
      const items = chosen.map((i) => [names[i], members[i].sample()]);
      return {
        value: Object.fromEntries(items.map(([name, item]) => [name, item.value])),
        leaves: items.flatMap(([name, item]) => nest(`.${name}`, item)),
      };
    };
    records.push({ type, spelling, sample, offsets: names.filter((_, i) => !members[i].isBits) });
    return records.at(-1);
  }

  const any = () => (below(2) ? scalar() : record(1));
  /** One in five has more arguments than there are registers. */
  const signature = () => ({ result: any(), params: Array.from({ length: below(5) ? below(5) : 8 + below(10) }, any) });
  return { signature, definitions, records };
}

/** C that is true when `name` holds the sample. */
export const holds = (name, { leaves }) =>
  leaves
    .map(([path, literal]) =>
      literal[0] === '"' ? `!strcmp(${name}${path}, ${literal})` : `${name}${path} == ${literal}`,
    )
    .join(" && ");

export const declare = (spelling, name, { leaves }) =>
  `${spelling} ${name}; memset(&${name}, 0, sizeof ${name}); ${leaves.map(([path, literal]) => `${name}${path} = ${literal};`).join(" ")}`;
