/** A page of the API reference. */
export interface Page {
  /** The file's name, without its extension. */
  name: string;
  title: string;
  /** What the page covers, for its first line and for the index. */
  summary: string;
  entryPoint: "tsllvm" | "tsllvm/ir" | "tsllvm/testing";
  /** An export goes on the first page that lists a folder above its file. */
  folders: readonly string[];
}

export const pages: readonly Page[] = [
  {
    name: "javascript",
    title: "Compiling JavaScript",
    summary: "Compile a JavaScript function, see what became of its loops, and pack it for publishing.",
    entryPoint: "tsllvm",
    folders: ["src/compiler/", "src/pack/"],
  },
  {
    name: "headers",
    title: "C and C++ headers",
    summary: "Make bindings from a header, work with C++ objects, and read a header's declarations.",
    entryPoint: "tsllvm",
    folders: ["src/bindgen/", "src/headers/"],
  },
  {
    name: "c",
    title: "Calling C",
    summary: "Describe C's types and routines by hand, and make callbacks.",
    entryPoint: "tsllvm",
    folders: ["src/c/"],
  },
  {
    name: "builder",
    title: "Building instructions",
    summary: "Add instructions to a function. Each method of the builder is shown with the IR that it makes.",
    entryPoint: "tsllvm/ir",
    folders: ["src/ir/builder/"],
  },
  {
    name: "ir",
    title: "Modules, types and values",
    summary: "Make, read, check, change and print LLVM's intermediate representation (IR).",
    entryPoint: "tsllvm/ir",
    folders: ["src/ir/"],
  },
  {
    name: "running",
    title: "Running and emitting code",
    summary: "Optimise a module, call its functions from JavaScript, or write it out as machine code.",
    entryPoint: "tsllvm",
    folders: ["src/codegen/", "src/runtime/", "toolchain/"],
  },
  {
    name: "testing",
    title: "Testing",
    summary: "Check that native code gives the same results as a JavaScript function.",
    entryPoint: "tsllvm/testing",
    folders: ["src/testing/"],
  },
];
