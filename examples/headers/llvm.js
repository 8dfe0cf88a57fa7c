// LLVM's own C++ API, from its headers. It needs them installed: on Debian, llvm-22-dev.
import { execFileSync } from "node:child_process";
import { importHeader } from "tsllvm";

const [includes, folder] = String(execFileSync("llvm-config-22", ["--includedir", "--libdir"])).split("\n");
const { llvm, std } = await importHeader(["llvm/IR/IRBuilder.h", "llvm/IR/Module.h", "llvm/TargetParser/Triple.h"], {
  language: "c++",
  includes: [includes],
  libraries: [`${folder}/libLLVM.so`],
});

console.log(llvm.Triple.normalize("x86_64-linux"));

const context = new llvm.LLVMContext();
const module = new llvm.Module("demo", context);
const builder = new llvm.IRBuilder(context);
const i32 = builder.getInt32Ty();
const type = llvm.FunctionType.get(i32, [i32, i32], false);
const add = llvm.Function.Create(type, llvm.Function.ExternalLinkage, "add", module);
builder.SetInsertPoint(llvm.BasicBlock.Create(context, "entry", add));
const [a, b] = add.args();
a.setName("a");
b.setName("b");
builder.CreateRet(builder.CreateAdd(a, b, "sum"));

const text = new std.string();
module.print(new llvm.raw_string_ostream(text), null);
console.log(text.c_str());
