// What the pool's C and the JavaScript that drives it must agree on. A package's run time has these too.
export const mostThreads = 1024;
export const poolEntryName = "tsllvm_run_chunks";
export const threadCountSetterName = "tsllvm_set_threads";
