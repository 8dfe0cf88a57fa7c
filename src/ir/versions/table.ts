// Everything that differs between the versions of LLVM that tsllvm prints for.
import { describe, fail } from "../errors.js";
import { nearestWord } from "../nearest-word.js";

export const oldestLlvm = 15;
export const newestLlvm = 22;

/** The first version with each feature. A key is a kind and a name. */
const introduced: Record<number, Record<string, string>> = {
  16: {
    attribute: "memory skipprofile",
    atomicrmw: "uinc_wrap udec_wrap",
    type: "target",
    // LLVM 15 has this, but crashes on reading it before its function.
    constant: "dso_local_equivalent",
    record: "assign",
    node: "DIAssignID",
    intrinsic: "threadlocal.address get.rounding",
  },
  17: {
    attribute: "nofpclass",
    intrinsic: "ldexp frexp vector.reduce.fmaximum vector.reduce.fminimum",
  },
  18: {
    attribute: "writable dead_on_unwind optdebug coro_only_destroy_when_complete",
    flag: "or.disjoint zext.nneg",
    constant: "splat",
    syntax: "code_model coro-end-token",
    intrinsic: "exp10 coro.end.results",
    mangled: "stacksave stackrestore",
  },
  19: {
    attribute: "range initializes hybrid_patchable sanitize_numerical_stability",
    flag: "uitofp.nneg trunc.nuw trunc.nsw getelementptr.nuw getelementptr.nusw",
    constant: "ptrauth",
    convention: "preserve_nonecc",
    syntax: "debug-records inrange-offsets",
    intrinsic:
      "tan asin acos atan sinh cosh tanh scmp ucmp readsteadycounter vector.reverse " +
      "coro.await.suspend.void coro.await.suspend.bool coro.await.suspend.handle",
    mangled: "va_start va_end va_copy eh.typeid.for",
  },
  20: {
    attribute: "noext nodivergencesource sanitize_type sanitize_realtime sanitize_realtime_blocking coro_elide_safe",
    flag: "icmp.samesign fptrunc.fast-math fpext.fast-math",
    atomicrmw: "usub_cond usub_sat",
    intrinsic: "atan2 sincos minimumnum maximumnum stepvector coro.begin.custom.abi",
  },
  21: {
    attribute: "captures dead_on_return",
    location: "errnomem",
    atomicrmw: "fmaximum fminimum",
    field:
      "DILocation.atomGroup DILocation.atomRank DISubprogram.keyInstructions DILabel.column DILabel.isArtificial DILabel.coroSuspendIdx",
    intrinsic: "sincospi modf",
    mangled: "thread.pointer",
  },
  22: {
    attribute: "nocreateundeforpoison sanitize_alloc_token",
    location: "target_mem0 target_mem1",
    opcode: "ptrtoaddr",
    record: "declare_value",
    intrinsic: "clmul coro.is_in_ramp",
    syntax: "sizeless-lifetime align-attribute-on-masked void-coro-end",
  },
};

/** The first version without each feature. */
const removed: Record<number, Record<string, string>> = {
  15: { expression: "udiv sdiv urem srem fadd fsub fmul fdiv frem" },
  16: { expression: "fneg" },
  17: { expression: "select" },
  18: { expression: "and or lshr ashr zext sext fptrunc fpext fptoui fptosi uitofp sitofp" },
  19: { expression: "icmp fcmp shl" },
  20: { type: "x86_mmx" },
  21: { expression: "mul" },
};

/** Attributes that change what the program does. Any other is a hint, and is dropped for an LLVM that lacks it. */
export const essentialAttributes: ReadonlySet<string> = new Set([
  ...["hybrid_patchable", "sanitize_numerical_stability", "sanitize_type", "sanitize_realtime"],
  ...["sanitize_realtime_blocking", "sanitize_alloc_token"],
]);

/** What intrinsics were called before they were introduced under today's names. */
export const formerIntrinsicNames: Partial<Record<string, string>> = {
  "get.rounding": "flt.rounds",
  "vector.reverse": "experimental.vector.reverse",
  stepvector: "experimental.stepvector",
};

export type FeatureKind =
  | "atomicrmw"
  | "attribute"
  | "constant"
  | "convention"
  | "expression"
  | "field"
  | "flag"
  | "intrinsic"
  | "location"
  | "mangled"
  | "node"
  | "opcode"
  | "record"
  | "syntax"
  | "type";

function byFeature(table: typeof introduced): Map<string, number> {
  return new Map(
    Object.entries(table).flatMap(([version, kinds]) =>
      Object.entries(kinds).flatMap(([kind, names]) =>
        names.split(" ").map((name) => [`${kind} ${name}`, Number(version)] as const),
      ),
    ),
  );
}

const [firstWith, firstWithout] = [byFeature(introduced), byFeature(removed)];

/** What one version of LLVM understands. With no version, everything is printed as it was built. */
export class Dialect {
  constructor(readonly llvm?: number) {
    if (llvm !== undefined && !(Number.isInteger(llvm) && llvm >= oldestLlvm)) {
      fail("unsupported-by-llvm", `llvm must be a major version from ${oldestLlvm} on; got ${describe(llvm)}`);
    }
  }

  has(kind: FeatureKind, name: string): boolean {
    if (this.llvm === undefined) return true;
    const key = `${kind} ${name}`;
    return this.llvm >= (firstWith.get(key) ?? 0) && this.llvm < (firstWithout.get(key) ?? Infinity);
  }

  /** Refuses a misspelt keyword, which LLVM would report as some other mistake. A newer LLVM may have more keywords. */
  checkSpelling(what: string, word: string, known: ReadonlySet<string>): void {
    if (this.llvm === undefined || this.llvm > newestLlvm || known.has(word)) return;
    const hint = `the nearest is ${describe(nearestWord(word, known))}`;
    fail("unsupported-by-llvm", `LLVM ${this.llvm} does not know the ${what} ${describe(word)}; ${hint}`);
  }

  /** Refuses, by name, a feature that has no other spelling. */
  require(kind: FeatureKind, name: string): void {
    if (this.has(kind, name)) return;
    const since = firstWith.get(`${kind} ${name}`);
    const when = since ? `needs LLVM ${since} or later` : `was removed in LLVM ${firstWithout.get(`${kind} ${name}`)}`;
    fail("unsupported-by-llvm", `the ${kind} ${name} ${when}, and this is LLVM ${this.llvm}`);
  }
}
