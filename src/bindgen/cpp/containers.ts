// The standard types that cross as copies: strings, arrays, Maps, Sets, and values that may be absent or of several types.
import type { ResolvedType } from "../../headers/model.js";
import { Unbindable } from "../../headers/type-terms.js";
import { bare, standardKindOf, type ContainerName } from "./spelling.js";
import { packed, unpacked, type Direction, type Keep, type Marshal, type Marshalling } from "./wires.js";

type Forms = Pick<Marshal, "js" | "fromWire" | "toWire" | "tsIn" | "tsOut" | "takesString">;

interface Part extends Marshal {
  type: string;
  /** An element of a container that is ours is moved out of it. */
  take(element: string): string;
}

function partOf(marshalling: Marshalling, type: ResolvedType, direction: Direction): Part {
  if (type.kind === "reference" && direction === "argument") throw new Unbindable("it holds a reference");
  const marshal = marshalling.marshal(type, direction);
  const isMoved = direction === "result" && type.kind === "record";
  const take = (element: string): string =>
    packed(marshal, isMoved ? `std::move(const_cast<${bare(type)} &>(${element}))` : element);
  return { ...marshal, type: bare(type), take };
}

const list = (parts: readonly Part[], side: "js" | "tsIn" | "tsOut"): string =>
  parts.map((part) => part[side]).join(", ");

/** `toWire` must name its value once, since that is the call itself. */
const withValue = (type: string, value: string, body: string): string =>
  `[](const ${type} &value) -> void * { ${body} }(${value})`;

function items(
  name: string,
  parts: readonly Part[],
  add: (values: string[]) => string,
): Pick<Forms, "fromWire" | "toWire"> {
  const width = parts.length;
  const elements = width === 1 ? ["item"] : ["item.first", "item.second"];
  return {
    fromWire(x, keep) {
      const values = parts.map((part, index) => unpacked(part, "at", index, keep));
      return `tsllvm::toItems<${name}>(${x}, ${width}, [&](${name} &items, void *at) { ${add(values)}; })`;
    },
    toWire(x) {
      const stores = parts.map((part, index) => `at[${index}] = ${part.take(elements[index])};`).join(" ");
      return `tsllvm::fromItems(${x}, ${width}, [](const ${name}::value_type &item, tsllvm::Word *at) { ${stores} })`;
    },
  };
}

function sequence(name: string, [part]: Part[]): Forms {
  return {
    ...items(name, [part], ([value]) => `items.push_back(${value})`),
    js: `list(${part.js})`,
    tsIn: `readonly (${part.tsIn})[]`,
    tsOut: `(${part.tsOut})[]`,
  };
}

function initializerList(name: string, [part]: Part[]): Forms {
  const vector = `std::vector<${part.type}>`;
  const { fromWire, ...forms } = sequence(vector, [part]);
  return {
    ...forms,
    fromWire: (x, keep) => `tsllvm::listOver(${keep(vector, fromWire(x, keep))})`,
    toWire: sequence(name, [part]).toWire,
  };
}

function set(name: string, [part]: Part[]): Forms {
  return {
    ...items(name, [part], ([value]) => `items.insert(${value})`),
    js: `set(${part.js})`,
    tsIn: `ReadonlySet<${part.tsIn}> | readonly (${part.tsIn})[]`,
    tsOut: `Set<${part.tsOut}>`,
  };
}

function map(name: string, parts: Part[]): Forms {
  const orObject = parts[0].takesString ? ` | Readonly<Record<string, ${parts[1].tsIn}>>` : "";
  return {
    ...items(name, parts, (values) => `items.emplace(${values.join(", ")})`),
    js: `map(${list(parts, "js")})`,
    tsIn: `ReadonlyMap<${list(parts, "tsIn")}>${orObject}`,
    tsOut: `Map<${list(parts, "tsOut")}>`,
  };
}

function optional(name: string, [part]: Part[]): Forms {
  return {
    js: `optional(${part.js})`,
    tsIn: `${part.tsIn} | null | undefined`,
    tsOut: `${part.tsOut} | null`,
    takesString: part.takesString,
    fromWire: (x, keep) => `(*(tsllvm::Word *)${x} ? ${name}(${unpacked(part, x, 0, keep)}) : ${name}())`,
    toWire: (x) =>
      withValue(name, x, `return value ? tsllvm::words(1, {${part.take("*value")}}) : tsllvm::words(0, {});`),
  };
}

function tuple(name: string, parts: Part[]): Forms {
  const words = parts.map((part, index) => part.take(`std::get<${index}>(value)`));
  return {
    js: `tuple(${list(parts, "js")})`,
    tsIn: `readonly [${list(parts, "tsIn")}]`,
    tsOut: `[${list(parts, "tsOut")}]`,
    fromWire: (x, keep) => `${name}(${parts.map((part, index) => unpacked(part, x, index, keep)).join(", ")})`,
    toWire: (x) => withValue(name, x, `return tsllvm::words(${parts.length}, {${words.join(", ")}});`),
  };
}

function variant(name: string, parts: Part[]): Forms {
  const cases = (write: (part: Part, index: number) => string): string =>
    parts.map((part, index) => `case ${index}: return ${write(part, index)};`).join(" ");
  const make = (x: string, keep: Keep): string =>
    cases((part, index) => `${name}(std::in_place_index<${index}>, ${unpacked(part, x, 0, keep)})`);
  const give = cases((part, index) => `tsllvm::words(${index}, {${part.take(`std::get<${index}>(value)`)}})`);
  const union = (side: "tsIn" | "tsOut"): string => parts.map((part) => `(${part[side]})`).join(" | ");
  return {
    js: `variant(${list(parts, "js")})`,
    tsIn: union("tsIn"),
    tsOut: union("tsOut"),
    fromWire: (x, keep) =>
      `[&](void *given) -> ${name} { switch (*(tsllvm::Word *)given) { default: ${make("given", keep)} } }(${x})`,
    toWire: (x) => withValue(name, x, `switch (value.index()) { ${give} } return nullptr;`),
  };
}

/** For each template, its forms, and how many of its arguments are elements. */
const shapes: Record<Exclude<ContainerName, "tsllvm::Span">, [(name: string, parts: Part[]) => Forms, number]> = {
  "std::vector": [sequence, 1],
  "tsllvm::Items": [sequence, 1],
  "std::initializer_list": [initializerList, 1],
  "std::set": [set, 1],
  "std::unordered_set": [set, 1],
  "std::map": [map, 2],
  "std::unordered_map": [map, 2],
  "std::optional": [optional, 1],
  "std::pair": [tuple, 2],
  "std::tuple": [tuple, Infinity],
  "std::variant": [variant, Infinity],
};

/** Strings, and vectors of strings or numbers, have blobs of their own. */
function plainForms({ g: { types } }: Marshalling, type: ResolvedType): Forms | undefined {
  const [name, kind, [first]] = [bare(type), standardKindOf(type), type.template?.args ?? []];
  const blob = (js: string, from: string, to: string, tsIn: string, tsOut: string): Forms => ({
    js,
    tsIn,
    tsOut,
    fromWire: (x) => `tsllvm::${to}(${x})`,
    toWire: (x) => `tsllvm::${from}(${x})`,
  });
  if (kind === "string") {
    const js = type.template?.name === "std::basic_string_view" ? "stringView" : "string";
    return { ...blob(js, "fromString", `toString<${name}>`, "string | Uint8Array", "string"), takesString: true };
  }
  if (type.template?.name === "tsllvm::Span")
    return {
      ...blob(`span(${types.js(first)})`, "", "", "ArrayBufferView", "never"),
      fromWire: (x) => `${name}(*(${name} *)${x})`,
    };
  if (kind !== "plain vector") return undefined;
  if (first.kind === "record")
    return blob("strings", "fromStrings", `toStrings<${name}>`, "readonly string[]", "string[]");
  const [from, to] = [`fromNumbers<${bare(first)}>`, `toNumbers<${bare(first)}, ${name}>`];
  return blob(
    `numbers(${types.js(first)})`,
    from,
    to,
    `ArrayLike<${types.ts(first, "in")}>`,
    `(${types.ts(first, "out")})[]`,
  );
}

export function containerMarshal(marshalling: Marshalling, type: ResolvedType, direction: Direction): Marshal {
  const common = { wire: "void *", isRequired: true };
  const plain = plainForms(marshalling, type);
  if (plain) return { ...plain, ...common, js: `b.cpp.${plain.js}` };
  const { name, args } = type.template as NonNullable<ResolvedType["template"]>;
  const [shape, count] = shapes[name as keyof typeof shapes];
  const parts = args.slice(0, count).map((arg) => partOf(marshalling, arg, direction));
  const forms = shape(bare(type), parts);
  return { ...forms, ...common, js: `b.cpp.${forms.js}`, mayPoint: parts.some((part) => part.mayPoint) };
}

/** A list in braces, from an array or a plain object. It is only ever an argument. */
export function bracesMarshal(
  parts: readonly Marshal[],
  names: readonly string[] | undefined,
  write: (items: string[]) => string,
): Marshal {
  const types = parts.map(({ js }) => js).join(", ");
  const tsItems = parts.map(({ tsIn }, index) => (names ? `${names[index]}: ${tsIn}` : tsIn)).join(", ");
  return {
    js: names ? `b.cpp.fields(...${JSON.stringify(names)}, ${types})` : `b.cpp.tuple(${types})`,
    wire: "void *",
    tsIn: names ? `{ ${tsItems} }` : `readonly [${tsItems}]`,
    tsOut: "never",
    toWire: String,
    fromWire: (x, keep) => write(parts.map((part, index) => unpacked(part, x, index, keep))),
  };
}
