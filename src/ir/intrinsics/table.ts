// The signatures of the target-independent intrinsics: "result <- parameters".
//
// A capital is an overloaded type, mangled into the name in order of first appearance: F is a float or a vector of
// them, I and J integers likewise, P and Q pointers likewise, V and W vectors, and A anything. `bool:X` has the lanes
// of X and `elem:X` is its element. A parameter marked # must be an immediate. `a+b` is a struct. `...` stands
// for further arguments.

const rows: [signature: string, names: string][] = [
  ["F <- F", "sqrt sin cos tan asin acos atan sinh cosh tanh exp exp2 exp10 log log10 log2 fabs floor ceil trunc"],
  ["F <- F", "rint nearbyint round roundeven canonicalize arithmetic.fence"],
  ["F <- F F", "pow atan2 minnum maxnum minimum maximum minimumnum maximumnum copysign"],
  ["F <- F F F", "fma fmuladd"],
  ["F <- F I", "powi ldexp"],
  ["F+I <- F", "frexp"],
  ["F+F <- F", "sincos sincospi modf"],
  ["I <- F", "lround llround lrint llrint fptosi.sat fptoui.sat"],
  ["bool:F <- F #i32", "is.fpclass"],
  ["I <- I", "bitreverse bswap ctpop"],
  ["I <- I #i1", "abs ctlz cttz"],
  ["I <- I I", "smax smin umax umin sadd.sat uadd.sat ssub.sat usub.sat sshl.sat ushl.sat expect clmul"],
  ["I <- I I I", "fshl fshr"],
  ["I <- J J", "scmp ucmp"],
  ["I <- I I #i32", "smul.fix umul.fix smul.fix.sat umul.fix.sat sdiv.fix udiv.fix sdiv.fix.sat udiv.fix.sat"],
  ["I <- I I #f64", "expect.with.probability"],
  ["I+bool:I <- I I", "sadd.with.overflow uadd.with.overflow ssub.with.overflow usub.with.overflow"],
  ["I+bool:I <- I I", "smul.with.overflow umul.with.overflow"],

  ["void <- P Q I #i1", "memcpy memmove memcpy.inline"],
  ["void <- P i8 I #i1", "memset memset.inline"],
  ["void <- P", "lifetime.start lifetime.end va_start va_end stackrestore"],
  ["void <- P P", "va_copy"],
  ["P <-", "stacksave thread.pointer addressofreturnaddress sponentry"],
  ["P <- #i32", "frameaddress"],
  ["ptr <- #i32", "returnaddress"],
  ["P <- P", "launder.invariant.group strip.invariant.group threadlocal.address"],
  ["P <- P I", "ptrmask"],
  ["ptr <- #i64 P", "invariant.start"],
  ["void <- ptr #i64 P", "invariant.end"],
  ["void <- P #i32 #i32 #i32", "prefetch"],
  ["I <- P #i1 #i1 #i1", "objectsize"],
  ["ptr <- ptr I", "load.relative"],
  ["void <- ptr ptr", "clear_cache stackprotector"],
  ["ptr <-", "stackguard"],
  ["void <- ptr ptr ptr", "init.trampoline"],
  ["ptr <- ptr", "adjust.trampoline"],
  ["i32 <- P", "eh.typeid.for"],

  ["elem:V <- V", "vector.reduce.add vector.reduce.mul vector.reduce.and vector.reduce.or vector.reduce.xor"],
  ["elem:V <- V", "vector.reduce.smax vector.reduce.smin vector.reduce.umax vector.reduce.umin"],
  ["elem:V <- V", "vector.reduce.fmax vector.reduce.fmin vector.reduce.fmaximum vector.reduce.fminimum"],
  ["elem:V <- elem:V V", "vector.reduce.fadd vector.reduce.fmul"],
  ["V <- V", "vector.reverse"],
  ["V <-", "stepvector"],
  ["V <- V W #i64", "vector.insert"],
  ["V <- W #i64", "vector.extract"],
  ["V <- I I", "get.active.lane.mask"],
  ["I <-", "vscale get.dynamic.area.offset"],
  ["V <- P bool:V V", "masked.load masked.gather"],
  ["void <- V P bool:V", "masked.store masked.scatter"],
  ["V <- ptr bool:V V", "masked.expandload"],
  ["void <- V ptr bool:V", "masked.compressstore"],
  ["V <- V V bool:V i32", "vp.add vp.sub vp.mul vp.sdiv vp.udiv vp.srem vp.urem vp.ashr vp.lshr vp.shl vp.or vp.and"],
  ["V <- V V bool:V i32", "vp.xor vp.fadd vp.fsub vp.fmul vp.fdiv vp.frem"],
  ["V <- P bool:V i32", "vp.load vp.gather"],
  ["void <- V P bool:V i32", "vp.store vp.scatter"],

  ["F <- F F metadata metadata", "experimental.constrained.fadd experimental.constrained.fsub"],
  ["F <- F F metadata metadata", "experimental.constrained.fmul experimental.constrained.fdiv"],
  ["F <- F metadata metadata", "experimental.constrained.sqrt"],
  ["i32 <-", "get.rounding"],
  ["void <- i32", "set.rounding"],

  ["token <- i32 ptr ptr ptr", "coro.id"],
  ["token <- i32 i32 ptr ptr ptr ptr", "coro.id.retcon coro.id.retcon.once"],
  ["token <- i32 i32 i32 ptr", "coro.id.async"],
  ["i1 <- token", "coro.alloc"],
  ["I <-", "coro.size coro.align"],
  ["ptr <- token ptr", "coro.begin coro.free"],
  ["ptr <- token ptr i32", "coro.begin.custom.abi"],
  ["ptr <-", "coro.frame coro.noop coro.async.resume"],
  ["i1 <-", "coro.is_in_ramp"],
  ["token <- ptr", "coro.save"],
  ["i8 <- token i1", "coro.suspend"],
  ["A <- ...", "coro.suspend.retcon"],
  ["A <- i32 ptr ptr ...", "coro.suspend.async"],
  ["void <- ptr ptr ptr", "coro.await.suspend.void coro.await.suspend.handle"],
  ["i1 <- ptr ptr ptr", "coro.await.suspend.bool"],
  ["void <- ptr i1 token", "coro.end"],
  ["void <- ptr i1 ...", "coro.end.async"],
  ["token <- ...", "coro.end.results"],
  ["void <- ptr", "coro.resume coro.destroy coro.async.context.dealloc"],
  ["i1 <- ptr", "coro.done"],
  ["ptr <- ptr i32 i1", "coro.promise"],
  ["ptr <- ptr", "coro.prepare.retcon coro.prepare.async"],
  ["ptr <- ptr ptr", "coro.async.context.alloc"],
  ["void <- ptr ptr", "coro.async.size.replace"],
  ["token <- I i32", "coro.alloca.alloc"],
  ["ptr <- token", "coro.alloca.get"],
  ["void <- token", "coro.alloca.free"],

  ["void <-", "trap debugtrap donothing sideeffect"],
  ["void <- #i8", "ubsantrap"],
  ["void <- i1", "assume"],
  ["i1 <- A", "is.constant"],
  ["i64 <-", "readcyclecounter readsteadycounter"],
  ["I <- metadata", "read_register"],
  ["void <- metadata I", "write_register"],
  ["void <- metadata", "experimental.noalias.scope.decl"],
];

/** One type in a signature. */
export interface Slot {
  name: string;
  derive: "bool" | "elem" | undefined;
  isImmediate: boolean;
}

export interface IntrinsicSignature {
  results: Slot[];
  params: Slot[];
  variadic: boolean;
  /** The overloaded types' letters, in the order that they are mangled. */
  variables: string[];
}

function toSlot(text: string): Slot {
  const [, mark, derive, name] = /^(#?)(?:(bool|elem):)?(\w+)$/.exec(text) as string[];
  return { name, derive: derive as Slot["derive"], isImmediate: mark !== "" };
}

function toSignature(text: string): IntrinsicSignature {
  const [result, , ...rest] = text.split(" ");
  const [results, params] = [result.split("+").map(toSlot), rest.filter((word) => word !== "...").map(toSlot)];
  const variables = new Set([...results, ...params].map((slot) => slot.name).filter((name) => name.length === 1));
  return { results, params, variadic: rest.includes("..."), variables: [...variables] };
}

export const intrinsicSignatures: ReadonlyMap<string, IntrinsicSignature> = new Map(
  rows.flatMap(([text, names]) => {
    const signature = toSignature(text);
    return names.split(" ").map((name) => [name, signature] as const);
  }),
);

/** These gave an `i1` before LLVM 22. */
export const endsCoroutine = (name: string): boolean => name === "coro.end" || name === "coro.end.async";

/** The table's name for a declared intrinsic: `llvm.fma.f64` gives `fma`. */
export function intrinsicBaseName(fullName: string): string | undefined {
  const name = fullName.replace(/^llvm\./, "").replace(/(\.((nx)?v\d+)?(i\d+|b?f\d+|ppcf128|p\d+\w*))+$/, "");
  return fullName.startsWith("llvm.") && intrinsicSignatures.has(name) ? name : undefined;
}
