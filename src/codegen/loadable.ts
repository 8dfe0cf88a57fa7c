import type { Compilation } from "./prepare.js";

/** Readies a module to be a library that a running program loads. */
export function fitForLoading({ module }: Compilation): void {
  // The other models need room that is set aside when a program starts. This one means the same, and works anywhere.
  for (const global of module.members) {
    if (global.threadLocal === "localexec" || global.threadLocal === "initialexec") global.threadLocal = "generaldynamic";
  }
  // Debuggers and profilers find a function's caller by these tables.
  for (const fn of module.functions) if (!fn.isDeclaration && !fn.attributes.has("uwtable")) fn.attributes.add("uwtable");
}
