import type { CallingConvention } from "./call.js";

/** Runs of keywords, by the number of the first. A dash is a number that has none. */
const runs: Record<number, string> = {
  0: "ccc",
  8: "fastcc coldcc ghccc - webkit_jscc anyregcc preserve_mostcc preserve_allcc swiftcc cxx_fast_tlscc tailcc",
  19: "cfguard_checkcc swifttailcc preserve_nonecc",
  64: "x86_stdcallcc x86_fastcallcc arm_apcscc arm_aapcscc arm_aapcs_vfpcc msp430_intrcc x86_thiscallcc ptx_kernel",
  72: "ptx_device - - spir_func spir_kernel intel_ocl_bicc x86_64_sysvcc win64cc x86_vectorcallcc hhvmcc hhvm_ccc",
  83: "x86_intrcc avr_intrcc avr_signalcc - amdgpu_vs amdgpu_gs amdgpu_ps amdgpu_cs amdgpu_kernel x86_regcallcc",
  93: "amdgpu_hs - amdgpu_ls amdgpu_es aarch64_vector_pcs aarch64_sve_vector_pcs - amdgpu_gfx",
  102: "aarch64_sme_preservemost_from_x0 aarch64_sme_preservemost_from_x2 amdgpu_cs_chain amdgpu_cs_chain_preserve",
  106: "m68k_rtdcc graalcc - - riscv_vector_cc aarch64_sme_preservemost_from_x1 - - riscv_vls_cc",
  124: "amdgpu_gfx_whole_wave cheriot_compartmentcallcc cheriot_compartmentcalleecc cheriot_librarycallcc",
};

const numbers = new Map(
  Object.entries(runs).flatMap(([first, run]) => run.split(" ").map((name, index) => [name, Number(first) + index])),
);
numbers.delete("-");

/** Every convention's keyword, from the oldest LLVM that tsllvm prints for to the newest. */
export const knownConventions: ReadonlySet<string> = new Set(numbers.keys());

/** The number of `riscv_vls_cc(32)`. */
const firstVectorLengthConvention = 112;

function numberOf(convention: CallingConvention): CallingConvention {
  if (typeof convention === "number") return convention;
  // Each length of vector, from 32 bits on, is a convention of its own.
  const vectorBits = /^riscv_vls_cc\((\d+)\)$/.exec(convention)?.[1];
  return vectorBits
    ? firstVectorLengthConvention + Math.log2(Number(vectorBits) / 32)
    : (numbers.get(convention) ?? convention);
}

/** Whether two spellings, such as `"fastcc"` and 8, are of one convention. */
export const isSameConvention = (a: CallingConvention, b: CallingConvention): boolean =>
  a === b || numberOf(a) === numberOf(b);
