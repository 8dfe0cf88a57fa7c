// Each line becomes a module of its own, and all go into one engine.
import { ExecutionEngine, Module, c, createProxy, f64, type IRBuilder, type Value } from "tsllvm";
import { parseLine, type Expression } from "./parser.js";

/** No name of the language has a dot. */
const lineFunction = "the.line";

const doubles = (count: number) => Array.from({ length: count }, () => f64);

export class Session {
  private readonly variables = new Set<string>();

  private constructor(private readonly engine: ExecutionEngine) {}

  /** The language's `print(x)` calls this `print`, and gives 0. */
  static async start(print: (x: number) => void): Promise<Session> {
    const prelude = new Module();
    prelude.addFunction("print", f64, [f64]);
    const symbols = { print: (x: number) => (print(x), 0) };
    return new Session(await ExecutionEngine.create(prelude, { symbols }));
  }

  /** Runs a line, and gives its value if it is an expression. */
  async run(text: string): Promise<number | undefined> {
    const line = parseLine(text);
    switch (line?.kind) {
      case "expression":
        return this.evaluate(line.body);
      case "def":
        await this.define(line.name, line.params, line.body);
        break;
      case "let":
        await this.assign(line.name, await this.evaluate(line.body));
        break;
      case "extern":
        await this.supplyFromC(line.name, line.params.length);
        break;
    }
    return undefined;
  }

  /** The C library's function is linked in, and is called with no JavaScript between. */
  private async supplyFromC(name: string, count: number): Promise<void> {
    const routine = await createProxy(
      name,
      c.double,
      doubles(count).map(() => c.double),
    );
    const mod = new Module();
    mod.addFunction(name, f64, doubles(count));
    await this.engine.add(mod, { symbols: { [name]: routine }, replace: true });
  }

  private async evaluate(body: Expression): Promise<number> {
    await this.define(lineFunction, [], body);
    return this.engine.function<number>(lineFunction)();
  }

  private async assign(name: string, value: number): Promise<void> {
    if (!this.variables.has(name)) {
      const mod = new Module();
      mod.addGlobal(name, f64.zero());
      await this.engine.add(mod);
      this.variables.add(name);
    }
    this.engine.global(name).value = value;
  }

  private async define(name: string, params: string[], body: Expression): Promise<void> {
    if (this.variables.has(name)) throw new SyntaxError(`${name} is a variable`);
    const mod = new Module();
    mod.define(name, f64, doubles(params.length), (b, ...args) => {
      const scope = new Map(params.map((param, index) => [param, args[index]]));
      b.ret(this.build(b, mod, scope, body));
    });
    // A function that the engine has already is linked now, and any other when a line defines it.
    const later = mod.functions.filter((fn) => fn.isDeclaration).map((fn) => fn.name);
    await this.engine.add(mod, { later, replace: true });
  }

  private build(b: IRBuilder, mod: Module, scope: ReadonlyMap<string, Value>, node: Expression): Value {
    const build = (part: Expression): Value => this.build(b, mod, scope, part);
    switch (node.kind) {
      case "number":
        return f64.const(node.value);
      case "name": {
        const param = scope.get(node.name);
        if (param) return param;
        if (!this.variables.has(node.name)) throw new ReferenceError(`${node.name} is not defined`);
        return b.load(f64, mod.getGlobal(node.name) ?? mod.addGlobal(node.name, f64));
      }
      case "call":
        return b.call(mod.addFunction(node.name, f64, doubles(node.args.length)), node.args.map(build));
      case "binary":
        return buildBinary(b, node.operator, build(node.left), build(node.right));
      case "if": {
        const result = b.local(f64, 0);
        const [yes, no] = [node.yes, node.no].map((branch) => () => result.set(build(branch)));
        b.ifElse(b.fcmp("one", build(node.test), 0), yes, no);
        return result.get();
      }
    }
  }
}

function buildBinary(b: IRBuilder, operator: string, left: Value, right: Value): Value {
  if (operator === "<" || operator === ">") return b.uitofp(b.fcmp(operator === "<" ? "olt" : "ogt", left, right), f64);
  const methods = { "+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv" } as const;
  return b[methods[operator as keyof typeof methods]](left, right);
}
