// The keyword attributes that LLVM knows, by where they may stand.

/** A set of the words in some lines. */
export const words = (...lines: string[]): Set<string> => new Set(lines.join(" ").split(" "));

export const functionOnly = words(
  "allockind allocsize alwaysinline builtin cold convergent hot disable_sanitizer_instrumentation fn_ret_thunk_extern",
  "hybrid_patchable inlinehint jumptable memory minsize naked nobuiltin nocallback nodivergencesource noduplicate",
  "noimplicitfloat noinline nonlazybind nomerge norecurse noredzone noreturn nosync nocf_check noprofile skipprofile",
  "nounwind nosanitize_bounds nosanitize_coverage null_pointer_is_valid optdebug optforfuzzing optsize optnone",
  "returns_twice safestack shadowcallstack speculatable ssp sspreq sspstrong strictfp sanitize_address sanitize_thread",
  "sanitize_type sanitize_memory sanitize_hwaddress sanitize_memtag sanitize_numerical_stability sanitize_realtime",
  "sanitize_realtime_blocking sanitize_alloc_token uwtable vscale_range willreturn mustprogress presplitcoroutine",
  "coro_only_destroy_when_complete coro_elide_safe nocreateundeforpoison speculative_load_hardening",
  "argmemonly inaccessiblememonly inaccessiblemem_or_argmemonly",
);
export const parameterOnly = words(
  "allocalign allocptr byval byref elementtype inalloca initializes nest captures nocapture dead_on_unwind",
  "dead_on_return returned immarg sret swifterror swiftself swiftasync writable",
);
export const notOnResults = words("readnone readonly writeonly nofree preallocated");
export const onValues = words(
  "noundef dereferenceable dereferenceable_or_null inreg nofpclass noalias noext nonnull range signext zeroext",
);

export const typeAttributes = words("byval byref elementtype inalloca preallocated sret");

/** Every keyword attribute, from the oldest LLVM that tsllvm prints for to the newest. */
export const knownAttributes = new Set([
  "align",
  "alignstack",
  ...functionOnly,
  ...parameterOnly,
  ...notOnResults,
  ...onValues,
]);
