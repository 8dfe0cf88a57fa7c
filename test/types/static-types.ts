// Compiled by tsc and never run. Each expected error must occur, and no other.
import {
  ExecutionEngine,
  Module,
  f32,
  f64,
  i1,
  i32,
  i64,
  pointerTo,
  type Function,
  type IRBuilder,
  type Type,
  type Value,
} from "tsllvm";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function exactly<Wanted>(): <Given>(
  value: Given,
  ...proof: Same<Given, Wanted> extends true ? [] : [never]
) => void;

export async function staticTypes(): Promise<void> {
  const mod = new Module();
  const half = mod.define("half", f64, [f64], (b, x) => b.ret(b.fdiv(x, 2)));
  const mixed = mod.define("mixed", i64, [i32, f64, pointerTo(f64), f32, i1], (b, n, x, xs, single, flag) => {
    // @ts-expect-error an integer is not a float
    b.fadd(n, x);
    // @ts-expect-error a float is not an integer
    b.add(x, 1);
    // @ts-expect-error the widths differ
    b.fadd(single, x);
    // @ts-expect-error the widths differ
    b.add(n, b.sext(n, i64));
    // @ts-expect-error the argument has the wrong type
    b.call(half, [n]);
    // @ts-expect-error an argument is missing
    b.call(half, []);
    // @ts-expect-error an address must be a pointer
    b.load(f64, n);
    // @ts-expect-error a condition must be i1
    b.ifThen(n, () => b.ret(0));
    // @ts-expect-error fadd has no such flag
    b.fadd(x, x, { nsw: true });
    b.store(b.select(flag, b.fdiv(1, b.call(half, [x])), 0), b.gep(f64, xs, [n]));
    b.forRange(0, n, (i) => b.ifThen(b.icmp("eq", i, 3), () => b.break()));
    b.forRange(0, 10, (i) => b.add(i, n));
    b.ret(b.local(i64, 0).get());
  });

  // A compiler that learns its types at run time needs no casts.
  const dynamic = (b: IRBuilder, values: Value[], type: Type, callee: Function): Value => {
    const [x, y] = values;
    b.ifThen(b.icmp("slt", x, y), () => b.store(b.fadd(x, b.call(half, values)), y));
    b.forRange(x, y, (i) => b.call(callee, [i, b.load(type, b.gep(type, x, values))]));
    b.fadd(b.call(half, [x]), b.extractvalue(x, 0));
    return b.select(x, b.add(b.call(callee, values), 1), b.sext(y, type));
  };
  void dynamic;

  const counter = mod.addGlobal("counter", i32.const(0));
  const engine = await ExecutionEngine.create(mod);
  exactly<number>()(engine.function(half)(1));
  exactly<Promise<number>>()(engine.function(half).async(1));
  exactly<bigint>()(engine.function(mixed)(1, 2, new Float64Array(1), 3, true));
  exactly<number>()(engine.global(counter).value);
  // @ts-expect-error the array has the wrong element
  engine.function(mixed)(1, 2, new Float32Array(1), 3, true);
  // @ts-expect-error a string is not a number
  engine.function(half)("1");
  engine.function("half")(1);
  engine.global("counter").value = 5;
}
