import { knownAttributes } from "../attribute-names.js";
import { attribute, type Attribute, type KeywordAttribute } from "../attributes.js";
import { essentialAttributes, type Dialect } from "./table.js";

/** Each one's index has a bit for reading and a bit for writing. */
const accesses = ["none", "read", "write", "readwrite"];
const knownAccesses = new Set(accesses);
const knownLocations = new Set(["argmem", "inaccessiblemem", "errnomem", "target_mem0", "target_mem1"]);

function checkMemory({ args }: KeywordAttribute, dialect: Dialect): void {
  for (const item of args) {
    const [access, location] = String(item).split(/: ?/).reverse();
    dialect.checkSpelling("memory attribute's access", access, knownAccesses);
    if (location) dialect.checkSpelling("memory attribute's location", location, knownLocations);
  }
}

/** The access to each kind of memory, as bits for read and write. Kinds that `dialect` lacks join the nearest. */
function memoryEffects({ args }: KeywordAttribute, dialect: Dialect): Map<string, number> {
  const pairs = (args as string[]).map((item) => item.split(/: ?/).reverse());
  const other = accesses.indexOf(pairs.find((pair) => pair.length === 1)?.[0] ?? "none");
  const effects = new Map(["", "argmem", "inaccessiblemem"].map((location) => [location, other]));
  for (const [access, location = ""] of pairs) effects.set(location, accesses.indexOf(access));
  for (const [location, bits] of effects) {
    if (dialect.has("location", location)) continue;
    const nearest = location === "errnomem" ? "" : "inaccessiblemem";
    effects.set(nearest, (effects.get(nearest) as number) | bits).delete(location);
  }
  return effects;
}

function adaptMemory(memory: KeywordAttribute, dialect: Dialect): Attribute[] {
  const effects = memoryEffects(memory, dialect);
  if (dialect.has("attribute", "memory")) {
    return [
      attribute("memory", ...[...effects].map(([location, bits]) => (location && `${location}: `) + accesses[bits])),
    ];
  }
  // LLVM 15 says with one attribute how memory is accessed, and with another which memory.
  const [other, argument, inaccessible] = effects.values();
  const access = ["readnone", "readonly", "writeonly", ""][other | argument | inaccessible];
  const places = ["", "argmemonly", "inaccessiblememonly", "inaccessiblemem_or_argmemonly"];
  const place = other ? "" : places[Number(argument > 0) + 2 * Number(inaccessible > 0)];
  return [access, place].filter(Boolean).map((name) => attribute(name));
}

/** The attributes that say the same to `dialect`, or as much of it as can be said. */
export function adaptAttribute(item: Attribute, dialect: Dialect): Attribute[] {
  if (item.kind === "string") return [item];
  dialect.checkSpelling("attribute", item.name, knownAttributes);
  if (item.name === "memory") checkMemory(item, dialect);
  if (item.name === "memory" && !dialect.has("location", "target_mem0")) return adaptMemory(item, dialect);
  if (dialect.has("attribute", item.name)) return [item];
  if (essentialAttributes.has(item.name)) dialect.require("attribute", item.name);
  return item.name === "captures" && item.args.join() === "none" ? [attribute("nocapture")] : [];
}
