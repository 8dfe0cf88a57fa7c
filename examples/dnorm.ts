import { IRBuilder, Module, f64, i32, pointerTo, voidType } from "tsllvm";

/** The normal density in JavaScript, to check the native one against. */
export function dnormInJs(x: number, mean: number, sd: number): number {
  const z = (x - mean) / sd;
  return (1 / (sd * Math.sqrt(2 * Math.PI))) * Math.exp(z * z * -0.5);
}

/** Builds `dnorm(x, mean, sd)`, and `v_dnorm(xs, n, mean, sd)`, which applies it to an array in place. */
export function buildDensity() {
  const mod = new Module("density");
  const exp = mod.addFunction("exp", f64, [f64]);
  const dnorm = mod.addFunction("dnorm", f64, [f64, f64, f64], { paramNames: ["x", "mean", "sd"] });
  const b = new IRBuilder(dnorm.addBlock("entry"));
  const [x, mean, sd] = dnorm.params;
  const z = b.fdiv(b.fsub(x, mean), sd);
  const e = b.call(exp, [b.fmul(b.fmul(z, z), -0.5)]);
  b.ret(b.fmul(b.fdiv(1, b.fmul(sd, Math.sqrt(2 * Math.PI))), e));

  const vDnorm = mod.define(
    "v_dnorm",
    voidType,
    [pointerTo(f64), i32, f64, f64],
    (b, xs, n, mean, sd) => {
      b.forRange(0, n, (i) => {
        const at = b.gep(f64, xs, [i]);
        b.store(b.call(dnorm, [b.load(f64, at), mean, sd]), at);
      });
      b.ret();
    },
    { paramNames: ["xs", "n", "mean", "sd"] },
  );
  return { mod, dnorm, vDnorm };
}

/** The same, with a GPU kernel `(xs, n)` that applies the standard density to an array in place. */
export function buildDensityKernel() {
  const { mod, dnorm } = buildDensity();
  const kernel = mod.define(
    "dnorm_kernel",
    voidType,
    [pointerTo(f64), i32],
    (b, xs, n) => {
      const i = b.gpu.globalIndex();
      b.ifThen(b.icmp("slt", i, n), () => {
        const at = b.gep(f64, xs, [i]);
        b.store(b.call(dnorm, [b.load(f64, at), 0, 1]), at);
      });
      b.ret();
    },
    { kernel: true },
  );
  return { mod, dnorm, kernel };
}
