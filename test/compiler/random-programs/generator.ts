// Makes programs from the templates in expressions.ts and statements.ts. In a template:
//
//   @number     is any expression of that type; @$number is a variable, and @=number one that may be assigned
//   @@number    is the same, where what the template has declared has gone out of scope
//   @body       is a block of statements
//   #v:number   declares a constant for the holes after it; #v=number may be assigned, and #v^number shadows some name
//   #v          is that name again, or a name that no hole sees
import { expressions, leaves } from "./expressions.js";
import { prelude, signature, variablesAtStart } from "./prelude.js";
import { statements } from "./statements.js";

const rules = { ...expressions, statement: statements };
const token = /(@@?)([$=]?)(\w+)|#([a-z]+)(?:([:=^])([a-z]+))?/g;

export const features = [...new Set(Object.values(rules).flatMap(Object.keys))].filter((name) => name !== "core");

/** Mulberry32. */
function randomSource(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
}

class Generator {
  variables = [...variablesAtStart];
  nameCount = 0;

  constructor(seed, only) {
    this.random = randomSource(seed);
    // A few features to a program meet each other more often than all of them would.
    const chosen = [features[seed % features.length], ...features.filter(() => this.random() < 0.15)];
    this.enabled = new Set(["core", ...(only ?? chosen)]);
  }

  pick(items) {
    return items[Math.floor(this.random() * items.length)];
  }

  visible(type, isAssigned) {
    const innermost = new Map(this.variables.map((each) => [each.name, each]));
    return [...innermost.values()].filter((each) => each.type === type && (each.isAssignable || !isAssigned));
  }

  canFill(template) {
    return [...template.matchAll(token)].every(([, , mode, type]) => !mode || this.visible(type, mode === "=").length);
  }

  /** Later variables are likelier, so that what is declared gets used. */
  variable(type, isAssigned) {
    const all = this.visible(type, isAssigned);
    return all[Math.floor(Math.sqrt(this.random()) * all.length)].name;
  }

  expression(type, depth) {
    const isLeaf = depth <= 0 || !rules[type] || this.random() < 0.2;
    if (isLeaf && this.visible(type).length > 0 && this.random() < 0.8) return this.variable(type);
    const [feature, template] = (!isLeaf && this.choose(type)) || ["core", this.pick(leaves[type])];
    return `(${feature === "core" ? "" : `/*${feature},*/`}${this.fill(template, depth - 1)})`;
  }

  choose(type, accepts = () => true) {
    const groups = Object.entries(rules[type])
      .filter(([feature]) => this.enabled.has(feature))
      .map(([feature, templates]) => [feature, templates.filter((each) => accepts(each) && this.canFill(each))])
      .filter(([, templates]) => templates.length > 0);
    const group = this.pick(groups);
    return group && [group[0], this.pick(group[1])];
  }

  declaration(depth) {
    const types = Object.keys(leaves).filter(
      (type) => type !== "pure" && Object.keys(rules[type] ?? {}).some((each) => this.enabled.has(each)),
    );
    const [type, name] = [this.pick(types), `v${this.nameCount++}`];
    const value = this.expression(type, Math.min(depth + 1, 2));
    // A function that could be replaced might come to call itself for ever.
    const isAssignable = type !== "fn" && this.random() < 0.7;
    this.variables.push({ name, type, isAssignable });
    return `${isAssignable ? "let" : "const"} ${name} = ${value};`;
  }

  statement(depth) {
    if (this.random() < 0.25) return this.declaration(depth);
    const [feature, template] = this.choose("statement", (each) => depth > 0 || !each.includes("@body"));
    return `${feature === "core" ? "" : `/*${feature};*/`}${this.fill(template, depth, true)}`;
  }

  body(depth, count = 1 + Math.floor(this.random() * 2)) {
    const { length } = this.variables;
    const text = Array.from({ length: count }, () => this.statement(depth)).join("\n");
    this.variables.length = length;
    return text;
  }

  fill(template, depth, isStatement = false) {
    const { length } = this.variables;
    const names = new Map();
    const declare = (local, how, type) => {
      const outer =
        how === "^" && this.pick(this.variables.slice(0, length).filter(({ name }) => name !== "this")).name;
      if (!names.has(local))
        names.set(local, outer && ![...names.values()].includes(outer) ? outer : `${local}${this.nameCount++}`);
      if (how) this.variables.push({ name: names.get(local), type, isAssignable: how !== ":" });
      return names.get(local);
    };
    const text = template.replace(token, (_, reach, mode, type, local, how, declared) => {
      if (reach === "@@") this.variables.length = length;
      if (local) return declare(local, how, declared);
      if (mode) return this.variable(type, mode === "=");
      if (type === "body") return `{ ${this.body(depth - 1)} }`;
      return this.expression(type, isStatement ? 1 + Math.floor(this.random() * 2) : depth);
    });
    this.variables.length = length;
    return text;
  }

  program() {
    const declarations = Array.from({ length: 3 }, () => this.declaration(1));
    const body = this.body(2, 4);
    const results = this.variables
      .slice(variablesAtStart.length)
      .filter(({ type }) => !["fn", "record"].includes(type));
    const returned = [
      this.expression("number", 2),
      "a",
      "b",
      ...results.filter(() => this.random() < 0.5).map(({ name }) => name),
    ];
    const start = `let a = n, b = ${this.pick(["0", "1", "x"])};`;
    return `${prelude}\nreturn function (${signature}) {\n${[start, ...declarations, body].join("\n")}\nreturn [${returned.join(", ")}];\n};`;
  }
}

/** The body of a function that returns the function to test. Comments in it name the feature of each part. `only` lists the features to use. */
export const randomProgram = (seed, only) => new Generator(seed, only).program();
