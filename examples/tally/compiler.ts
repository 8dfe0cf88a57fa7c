// Tally is a small language of 64-bit integers. This compiles it in one pass, with debug info.
import { basename, dirname } from "node:path";
import {
  DebugInfoBuilder,
  Module,
  i32,
  i64,
  ptr,
  type IRBuilder,
  type IntPredicate,
  type Local,
  type MetadataNode,
  type Value,
} from "tsllvm";
import { Tokens, type Token } from "./tokens.js";

const compare = (predicate: IntPredicate) => (b: IRBuilder, x: Value, y: Value) => b.zext(b.icmp(predicate, x, y), i64);

/** From the loosest to the tightest. */
const operators: Record<string, (b: IRBuilder, x: Value, y: Value) => Value>[] = [
  { "<": compare("slt"), ">": compare("sgt"), "==": compare("eq") },
  { "+": (b, x, y) => b.add(x, y), "-": (b, x, y) => b.sub(x, y) },
  { "*": (b, x, y) => b.mul(x, y), "/": (b, x, y) => b.sdiv(x, y), "%": (b, x, y) => b.srem(x, y) },
];

export function compileTally(source: string, file: string): Module {
  const tokens = new Tokens(source, file);
  const mod = new Module(basename(file));
  const debug = new DebugInfoBuilder(mod, { file: basename(file), directory: dirname(file) });
  const integer = debug.basicType("int", 64, "signed");

  const printf = mod.addFunction("printf", i32, [ptr], { variadic: true });
  mod.define("print", i64, [i64], (b, value) => {
    b.call(printf, [mod.addString("%lld\n"), value]);
    b.call(mod.addFunction("fflush", i32, [ptr]), [null]);
    b.ret(value);
  });

  function compileBody(b: IRBuilder, scope: MetadataNode, params: Token[]): void {
    const variables = new Map<string, Local>();
    const lookUp = (name: Token) => variables.get(name.text) ?? tokens.fail(`${name.text} is not defined`, name);

    function declare(name: Token, value: Value, argument?: number): void {
      const local = b.local(i64, value, { name: name.text });
      debug.declare(b, debug.variable(scope, name.text, integer, { line: name.line, argument }), local.address);
      variables.set(name.text, local);
    }

    function operand(): Value {
      if (tokens.peek().text === "(") return tokens.list(expression).at(-1) ?? tokens.fail("expected an expression");
      const word = tokens.word();
      if (/^\d+$/.test(word.text)) return i64.const(BigInt(word.text));
      if (tokens.peek().text !== "(") return lookUp(word).get();
      const callee = mod.getFunction(word.text) ?? tokens.fail(`${word.text} is not defined`, word);
      return b.call(callee, tokens.list(expression));
    }

    function expression(level = 0): Value {
      if (level === operators.length) return operand();
      let left = expression(level + 1);
      for (let symbol; (symbol = Object.keys(operators[level]).find((each) => tokens.accept(each)));) {
        left = operators[level][symbol](b, left, expression(level + 1));
      }
      return left;
    }

    const condition = () => b.icmp("ne", expression(), 0);

    function statement(): void {
      if (b.isTerminated) tokens.fail("this can never run");
      b.location = debug.location(scope, tokens.peek());
      if (tokens.accept("if")) return b.ifElse(condition(), block, () => tokens.accept("else") && block());
      if (tokens.accept("while")) return b.whileLoop(condition, block);
      const isNew = tokens.accept("let");
      if (tokens.accept("return")) b.ret(expression());
      else if (isNew || tokens.peek(1).text === "=") {
        const name = tokens.word();
        tokens.expect("=");
        if (isNew) declare(name, expression());
        else lookUp(name).set(expression());
      } else expression();
      tokens.expect(";");
    }

    function block(): void {
      tokens.expect("{");
      while (!tokens.accept("}")) statement();
    }

    params.forEach((name, index) => declare(name, b.function.params[index], index + 1));
    block();
    if (!b.isTerminated) b.ret(0);
  }

  while (tokens.peek().text !== "") {
    tokens.expect("def");
    const name = tokens.word();
    const params = tokens.list(() => tokens.word());
    mod.define(
      name.text,
      i64,
      params.map(() => i64),
      (b) => {
        const scope = debug.function(b.function, {
          line: name.line,
          returns: integer,
          params: params.map(() => integer),
        });
        compileBody(b, scope, params);
      },
    );
  }
  return mod;
}
