// One module's destructors may use another's code, as when a registry in the first holds objects of the second. The loader
// would unmap each library as soon as its own had run, so an engine needs a way to run them all first.
import { IRBuilder } from "../ir/builder/builder.js";
import type { Function } from "../ir/function.js";
import type { Module } from "../ir/module.js";
import { arrayType, functionType, i1, i32, i8, ptr, structType, voidType } from "../ir/standard-types.js";
import { defaultPriority, finalizerName, takeStructors } from "./loadable.js";

const declares = (module: Module, ...names: string[]): boolean =>
  names.some((name) => module.getValue(name)?.isDeclaration);

/** Whether the module has destructors that run when a thread ends, which nothing can bring forward. */
export const hasThreadDestructors = (module: Module): boolean =>
  declares(module, "__cxa_thread_atexit", "__cxa_thread_atexit_impl");

function runExitHandlers(b: IRBuilder, module: Module): void {
  const library = module.getValue("__dso_handle") ?? module.addGlobal("__dso_handle", i8, { visibility: "hidden" });
  const pointer = module.getValue("__cxa_finalize") ?? module.addFunction("__cxa_finalize", voidType, [ptr]);
  b.call({ type: functionType(voidType, [ptr]), pointer }, [library]);
}

/** Gathers the module's destructors, if it has any, in a function that runs them once. The loader calls it too. */
export function addFinalizer(module: Module): Function | undefined {
  const destructors = takeStructors(module, "llvm.global_dtors").reverse();
  const hasExitHandlers = declares(module, "__cxa_atexit", "atexit");
  if (destructors.length === 0 && !hasExitHandlers) return undefined;

  const internal = { linkage: "internal" } as const;
  const hasRun = module.addGlobal("tsllvm.finalized", i1.const(false), internal);
  const finalizer = module.addFunction(module.symbols.freeName(finalizerName), voidType, [], internal);
  const [entry, run, done] = ["entry", "run", "done"].map((name) => finalizer.addBlock(name));
  const b = new IRBuilder(entry);
  b.br(b.load(i1, hasRun), done, run);
  b.positionAtEnd(run).store(i1.const(true), hasRun);
  if (hasExitHandlers) runExitHandlers(b, module);
  for (const { fn } of destructors) b.call({ type: functionType(voidType, []), pointer: fn }, []);
  b.br(done);
  b.positionAtEnd(done).ret();

  const list = arrayType(structType([i32, ptr, ptr]), 1).const([[defaultPriority, finalizer, null]]);
  module.addGlobal("llvm.global_dtors", list, { linkage: "appending" });
  return finalizer;
}
