// The keywords that instructions are written with.

// prettier-ignore
export const intBinaryOpcodes = [
  "add", "sub", "mul", "udiv", "sdiv", "urem", "srem", "shl", "lshr", "ashr", "and", "or", "xor",
] as const;
export const floatBinaryOpcodes = ["fadd", "fsub", "fmul", "fdiv", "frem"] as const;
// prettier-ignore
export const castOpcodes = [
  "trunc", "zext", "sext", "fptrunc", "fpext", "fptoui", "fptosi", "uitofp", "sitofp", "ptrtoint", "ptrtoaddr",
  "inttoptr", "bitcast", "addrspacecast",
] as const;
// prettier-ignore
const terminators = [
  "ret", "br", "switch", "indirectbr", "invoke", "callbr", "resume", "catchswitch", "catchret", "cleanupret",
  "unreachable",
] as const;
// prettier-ignore
const others = [
  "fneg", "freeze", "icmp", "fcmp", "select", "phi", "call", "va_arg", "landingpad", "catchpad", "cleanuppad",
  "alloca", "load", "store", "fence", "cmpxchg", "atomicrmw", "getelementptr", "extractelement", "insertelement",
  "shufflevector", "extractvalue", "insertvalue",
] as const;

export const allOpcodes = [...intBinaryOpcodes, ...floatBinaryOpcodes, ...castOpcodes, ...terminators, ...others];

/** The name of an instruction. */
export type Opcode = (typeof allOpcodes)[number];
/** The name of an instruction that converts a value to another type. */
export type CastOpcode = (typeof castOpcodes)[number];
/** The name of an arithmetic or bitwise instruction with two operands. */
export type BinaryOpcode = (typeof intBinaryOpcodes)[number] | (typeof floatBinaryOpcodes)[number];

export const terminatorOpcodes: ReadonlySet<Opcode> = new Set(terminators);
export const padOpcodes: ReadonlySet<Opcode> = new Set(["landingpad", "catchpad", "cleanuppad", "catchswitch"]);

/** As the target of an alias, these expressions are written with no type before them. */
export const bareAliaseeOpcodes: readonly string[] = ["bitcast", "getelementptr", "addrspacecast", "inttoptr"];

export const fastMathFlags = ["fast", "reassoc", "nnan", "ninf", "nsz", "arcp", "contract", "afn"] as const;

/** A liberty that LLVM may take with floating point. `fast` is all of them. */
export type FastMathFlag = (typeof fastMathFlags)[number];

// In the order that they must be written.
// prettier-ignore
export const allFlags = [
  "inbounds", "nusw", "nuw", "nsw", "exact", "disjoint", "nneg", "samesign", "weak", "volatile", "inalloca",
  "swifterror", "cleanup", ...fastMathFlags,
] as const;

/** A keyword that qualifies an instruction. */
export type Flag = (typeof allFlags)[number];

const flagGroups: [readonly Opcode[], readonly Flag[]][] = [
  [
    ["add", "sub", "mul", "shl", "trunc"],
    ["nuw", "nsw"],
  ],
  [["udiv", "sdiv", "lshr", "ashr"], ["exact"]],
  [["or"], ["disjoint"]],
  [["zext", "uitofp"], ["nneg"]],
  [["icmp"], ["samesign"]],
  [["getelementptr"], ["inbounds", "nusw", "nuw"]],
  [["load", "store", "atomicrmw"], ["volatile"]],
  [["cmpxchg"], ["weak", "volatile"]],
  [["alloca"], ["inalloca", "swifterror"]],
  [["landingpad"], ["cleanup"]],
  [[...floatBinaryOpcodes, "fneg", "fcmp", "fptrunc", "fpext", "select", "phi", "call"], fastMathFlags],
];
const flagsByOpcode = new Map(flagGroups.flatMap(([opcodes, flags]) => opcodes.map((opcode) => [opcode, flags])));

export const flagsOf = (opcode: Opcode): readonly Flag[] => flagsByOpcode.get(opcode) ?? [];

export const intPredicates = ["eq", "ne", "ugt", "uge", "ult", "ule", "sgt", "sge", "slt", "sle"] as const;
// prettier-ignore
export const floatPredicates = [
  "false", "oeq", "ogt", "oge", "olt", "ole", "one", "ord", "ueq", "ugt", "uge", "ult", "ule", "une", "uno", "true",
] as const;

/** How `icmp` compares: `u` is unsigned, `s` is signed. */
export type IntPredicate = (typeof intPredicates)[number];
/** How `fcmp` compares: if either side is NaN, an `o` predicate is false and a `u` predicate is true. */
export type FloatPredicate = (typeof floatPredicates)[number];

export const orderings = ["unordered", "monotonic", "acquire", "release", "acq_rel", "seq_cst"] as const;

/**
 * How far an atomic instruction orders the accesses around it, as other threads see them. `"seq_cst"` is the strongest,
 * and is what JavaScript's `Atomics` have.
 */
export type Ordering = (typeof orderings)[number];

// prettier-ignore
export const atomicOperations = [
  "xchg", "add", "sub", "and", "nand", "or", "xor", "max", "min", "umax", "umin", "fadd", "fsub", "fmax", "fmin",
  "fmaximum", "fminimum", "uinc_wrap", "udec_wrap", "usub_cond", "usub_sat",
] as const;

/** What `atomicrmw` does to memory. */
export type AtomicOperation = (typeof atomicOperations)[number];

export const tailKinds = ["tail", "musttail", "notail"] as const;

/** Whether a call may, must or must not be a tail call. */
export type TailKind = (typeof tailKinds)[number];
