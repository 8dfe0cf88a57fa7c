import { attributeOptionNames } from "./attributes.js";
import { Block } from "./block.js";
import { IRBuilder } from "./builder/builder.js";
import { checkSynchronous } from "./builder/control-flow.js";
import { constString } from "./constant-bytes.js";
import { Constant } from "./constants.js";
import { checkKeyword, checkOptions, describe, fail } from "./errors.js";
import { Function, functionConstants, functionProperties, type Arguments, type FunctionOptions } from "./function.js";
import {
  GlobalAlias,
  GlobalValue,
  GlobalVariable,
  comdatSelections,
  copyProperties,
  globalProperties,
  variableProperties,
  type Comdat,
  type GlobalOptions,
  type GlobalVariableOptions,
} from "./globals.js";
import { firstLines, inspectCustom } from "./inspection.js";
import { declareIntrinsic } from "./intrinsics/declare.js";
import { MetadataString, toNode, type MetadataInput, type MetadataNode } from "./metadata.js";
import { codeOfBehavior, flagBehaviors, moduleFlagsName, type FlagBehavior } from "./module-flags.js";
import { collectStructTypes, printModule } from "./print/module.js";
import { functionType, i32, pointerTo, pointerType, stringPtr } from "./standard-types.js";
import { SymbolTable } from "./symbol-table.js";
import { checkName } from "./text.js";
import { cloneFunction, cloneModule } from "./transform/clone.js";
import { linkInto } from "./transform/link.js";
import { StructType, Type, checkElement, checkType, type PointerType } from "./types.js";
import { printing, type Value } from "./value.js";
import type { Problem } from "./verify/problem.js";
import { VerifyError, findProblems } from "./verify/verify.js";
import { findWarnings } from "./verify/warnings.js";

const functionOptionNames = [
  ...functionProperties,
  ...functionConstants,
  ...attributeOptionNames,
  "paramNames",
  "kernel",
  "variadic",
  "addressSpace",
];

/**
 * A unit of IR, LLVM's intermediate representation of a program. It holds functions, global variables and metadata, and
 * is what you run, optimise or emit.
 *
 * @example
 * ```ts
 * import { Module, i32 } from "tsllvm";
 *
 * const mod = new Module("demo");
 * mod.define("add", i32, [i32, i32], (b, x, y) => b.ret(b.add(x, y)));
 * mod.verify();
 * mod.functions.map((fn) => fn.name); // => ["add"]
 * ```
 */
export class Module {
  /** The target triple, such as `x86_64-unknown-linux-gnu`. Compiling fills it in when it is unset. */
  target: string | undefined = undefined;
  /**
   * The string that gives the sizes and alignments of types, which {@link DataLayout} reads. Compiling fills it in when
   * it is unset.
   */
  dataLayout: string | undefined = undefined;
  /** The file that the module was compiled from. */
  sourceFileName: string | undefined = undefined;
  /** Lines of module-level assembly. */
  assembly: string[] = [];
  /** The lines of the summary that clang adds for ThinLTO, a kind of link-time optimisation. They are kept as text. */
  summary: string[] = [];
  /** Named metadata, such as `llvm.module.flags`. */
  readonly namedMetadata = new Map<string, MetadataNode[]>();
  /** @internal */
  readonly symbols = new SymbolTable();
  /** @internal */
  readonly members = new Set<GlobalValue>();
  /** @internal */
  readonly comdatsByName = new Map<string, Comdat>();
  /** @internal Named structs that the module defines, used or not. */
  readonly declaredTypes = new Set<StructType>();

  /** Makes an empty module. */
  constructor(
    /** The name that errors and the printed text give the module. */
    public name = "",
  ) {}

  /** The functions, declarations included. */
  get functions(): Function[] {
    return [...this.members].filter((member) => member instanceof Function) as Function[];
  }

  /** The global variables. */
  get globals(): GlobalVariable[] {
    return [...this.members].filter((member) => member instanceof GlobalVariable) as GlobalVariable[];
  }

  /** The aliases and ifuncs. */
  get aliases(): GlobalAlias[] {
    return [...this.members].filter((member) => member instanceof GlobalAlias);
  }

  /** The comdats, which are groups of globals that the linker keeps or drops together. */
  get comdats(): Comdat[] {
    return [...this.comdatsByName.values()];
  }

  /** The named structs that the module defines. */
  get structTypes(): StructType[] {
    return collectStructTypes(this);
  }

  /** Finds the function, variable, alias or ifunc of this name. */
  getValue(name: string): GlobalValue | undefined {
    return this.symbols.get(name) as GlobalValue | undefined;
  }

  /** Finds the function of this name. */
  getFunction(name: string): Function | undefined {
    const value = this.symbols.get(name);
    return value instanceof Function ? (value as Function) : undefined;
  }

  /** Finds the global variable of this name. */
  getGlobal(name: string): GlobalVariable | undefined {
    const value = this.symbols.get(name);
    return value instanceof GlobalVariable ? (value as GlobalVariable) : undefined;
  }

  /**
   * Declares a function, which becomes a definition when it is given blocks. Declaring it again with the same signature
   * gives the same function, and any other use of a taken name throws.
   *
   * @example
   * ```ts
   * import { Module, i32, ptr } from "tsllvm";
   *
   * const printf = new Module().addFunction("printf", i32, [ptr], { variadic: true });
   * String(printf); // => "declare i32 @printf(ptr, ...)\n"
   * ```
   */
  addFunction<Result extends Type, const Params extends readonly Type[]>(
    name: string,
    returnType: Result,
    params: Params,
    options: FunctionOptions & { variadic: true },
  ): Function<Result, readonly [...Params, ...Type[]]>;
  addFunction<Result extends Type, const Params extends readonly Type[]>(
    name: string,
    returnType: Result,
    params: Params,
    options?: FunctionOptions,
  ): Function<Result, Params>;
  addFunction(name: string, returnType: Type, params: readonly Type[], options: FunctionOptions = {}): Function {
    checkOptions("a function", options, functionOptionNames);
    const type = functionType(returnType, params, { variadic: options.variadic });
    const existing = this.getValue(checkName(name));
    if (existing && !(existing instanceof Function && existing.functionType.equals(type))) {
      fail(
        "name-conflict",
        `cannot add the function "${name}" as ${type}: the name is taken by a ${existing.valueType}`,
      );
    }
    if (options.paramNames && options.paramNames.length > params.length) {
      fail("invalid-argument", `"${name}" has ${params.length} parameters, but ${options.paramNames.length} names`);
    }
    const configure = (fn: Function): Function => {
      copyProperties(fn, options, [...functionProperties, "kernel", ...functionConstants]);
      fn.checkProperties();
      fn.signatureAttributes.addOptions(options, params.length);
      options.paramNames?.forEach((paramName, index) => (fn.params[index].name = paramName));
      return fn;
    };
    // Bad options must not leave a half-made function, so they are tried on a new one first.
    const fresh = configure(new Function(type, pointerType({ addressSpace: options.addressSpace }).addressSpace));
    return existing ? configure(existing as Function) : this.insertChecked(fresh, name);
  }

  /**
   * Defines a function. `body` is called at once, with a builder at the entry block and with the parameters.
   *
   * @example
   * ```ts
   * import { Module, f64 } from "tsllvm";
   *
   * const twice = new Module().define("twice", f64, [f64], (b, x) => b.ret(b.fmul(x, 2)), { paramNames: ["x"] });
   * twice.instructions.map(String); // => ["%0 = fmul double %x, 2.0", "ret double %0"]
   * ```
   */
  define<Result extends Type, const Params extends readonly Type[]>(
    name: string,
    returnType: Result,
    params: Params,
    body: (builder: IRBuilder, ...params: Arguments<Params>) => unknown,
    options: FunctionOptions = {},
  ): Function<Result, Params> {
    if (typeof body !== "function")
      fail("invalid-argument", `define takes a function as its body; got ${describe(body)}`);
    const declared = this.getFunction(name);
    if (declared && !declared.isDeclaration) fail("name-conflict", `the function "${name}" is already defined`);
    const fn = this.addFunction(name, returnType, params, options);
    try {
      checkSynchronous(body(new IRBuilder(fn.addBlock("entry")), ...fn.params));
    } catch (error) {
      // A half-built body would keep the rest of the module from verifying, and the name from being used again.
      if (fn.blocks.every((block) => block.users.every((user) => !(user instanceof Constant)))) {
        fn.deleteBody();
        if (!declared && fn.users.length === 0) fn.erase();
      }
      throw error;
    }
    return fn;
  }

  /**
   * Declares one of LLVM's built-in functions by its name without `llvm.`. Many exist for several types, and
   * `overloads` picks those. For one that tsllvm does not know, give its `signature` too.
   *
   * @example
   * ```ts
   * import { Module, f32 } from "tsllvm";
   *
   * String(new Module().intrinsic("sqrt", [f32])); // => "declare float @llvm.sqrt.f32(float)\n"
   * ```
   */
  intrinsic(
    name: string,
    overloads: readonly Type[] = [],
    signature?: { returns: Type; params: readonly Type[]; variadic?: boolean | undefined },
  ): Function {
    return declareIntrinsic(this, name, overloads, signature);
  }

  /**
   * Adds a variable, from its initial value or from its type. One made from a type is a declaration until
   * `setInitializer` gives it a value. A name that is taken gets a suffix.
   *
   * @example
   * ```ts
   * import { Module, i32 } from "tsllvm";
   *
   * String(new Module().addGlobal("count", i32.const(0))); // => "@count = global i32 0"
   * ```
   */
  addGlobal<T extends Type>(
    name: string,
    valueOrType: Constant<T> | T,
    options: GlobalVariableOptions = {},
  ): GlobalVariable<T> {
    checkOptions("a global", options, [...variableProperties, "addressSpace"]);
    if (!(valueOrType instanceof Constant || valueOrType instanceof Type)) {
      fail(
        "invalid-argument",
        `a global takes a constant, such as i32.const(0), or a type; got ${describe(valueOrType)}`,
      );
    }
    const valueType = checkElement("a global", valueOrType instanceof Constant ? valueOrType.type : valueOrType);
    const global = new GlobalVariable(valueType, pointerTo(valueType, { addressSpace: options.addressSpace }));
    if (valueOrType instanceof Constant) global.setInitializer(valueOrType);
    copyProperties(global, options, variableProperties);
    return this.insertChecked(global, name);
  }

  /**
   * Adds a constant C string, which is UTF-8 that ends in a NUL, and gives its address.
   *
   * @example
   * ```ts
   * import { Module } from "tsllvm";
   *
   * const greeting = new Module().addString("hi", "greeting");
   * String(greeting); // => '@greeting = private unnamed_addr constant [3 x i8] c"hi\\00", align 1'
   * ```
   */
  addString(text: string, name = ".str"): GlobalVariable & Constant<PointerType<"string">> {
    const content = constString(text);
    const global = new GlobalVariable(content.type, stringPtr).setInitializer(content);
    Object.assign(global, { linkage: "private", constant: true, unnamedAddr: "unnamed_addr", align: 1 });
    return this.insertChecked(global, name) as GlobalVariable as GlobalVariable & Constant<PointerType<"string">>;
  }

  /** Adds another name for a global, or for a constant address inside one, whose `valueType` must then be given. */
  addAlias(
    name: string,
    target: Constant,
    options: GlobalOptions & { valueType?: Type | undefined } = {},
  ): GlobalAlias {
    checkOptions("an alias", options, [...globalProperties, "valueType"]);
    const valueType = options.valueType ?? (target instanceof GlobalValue ? target.valueType : undefined);
    return this.addIndirect("alias", name, checkType("an alias's valueType", valueType as Type), target, options);
  }

  /** Adds a function whose address `resolver` picks when the program is loaded. */
  addIFunc(name: string, type: Type, resolver: Constant, options: GlobalOptions = {}): GlobalAlias {
    checkOptions("an ifunc", options, globalProperties);
    return this.addIndirect("ifunc", name, checkType("an ifunc's type", type), resolver, options);
  }

  private addIndirect(
    kind: GlobalAlias["kind"],
    name: string,
    type: Type,
    target: Constant,
    options: GlobalOptions,
  ): GlobalAlias {
    if (!(target instanceof Constant)) fail("invalid-argument", `the target of an ${kind} must be a constant`);
    const alias = new GlobalAlias(kind, type, target);
    copyProperties(alias, options, globalProperties);
    return this.insertChecked(alias, name);
  }

  /** Defines named structs, `%name = type {...}`, in this order. One that the module uses is defined without asking. */
  addTypes(types: readonly StructType[]): void {
    for (const type of types) {
      if (!(type instanceof StructType) || type.name === undefined)
        fail(
          "invalid-type",
          `addTypes takes structs that have names; got ${type instanceof Type ? type : describe(type)}`,
        );
    }
    for (const type of types) this.declaredTypes.add(type);
  }

  /** Gives the comdat of this name, and adds it if it is new. */
  addComdat(name: string, selection: Comdat["selection"] = "any"): Comdat {
    const comdat = this.comdatsByName.get(checkName(name)) ?? { name, selection };
    if (comdat.selection !== checkKeyword("a comdat's selection", selection, comdatSelections)) {
      fail("name-conflict", `the comdat "${name}" already selects by ${comdat.selection}`);
    }
    this.comdatsByName.set(name, comdat);
    return comdat;
  }

  /** Appends a node, or an array as a tuple, to the named metadata. */
  addNamedMetadata(name: string, node: MetadataNode | readonly MetadataInput[]): void {
    if (checkName(name) === "") fail("invalid-name", "named metadata needs a name");
    const nodes = this.namedMetadata.get(name) ?? [];
    nodes.push(toNode(node));
    this.namedMetadata.set(name, nodes);
  }

  /** Sets a module flag. `behavior` says what linking does when two modules differ on it. */
  setFlag(key: string, value: MetadataInput, behavior: FlagBehavior = "error"): void {
    const code = codeOfBehavior(checkKeyword("a flag's behavior", behavior, flagBehaviors));
    const others = (this.namedMetadata.get(moduleFlagsName) ?? []).filter(
      ({ elements }) => !(elements[1] instanceof MetadataString && elements[1].text === key),
    );
    this.namedMetadata.set(moduleFlagsName, [...others, toNode([i32.const(code), key, value])]);
  }

  /**
   * Lists everything that is wrong with the module. It is `verify` without the throwing.
   *
   * @example
   * ```ts
   * import { Module, voidType } from "tsllvm";
   *
   * const mod = new Module();
   * mod.define("unfinished", voidType, [], () => {});
   * mod.problems().map((problem) => problem.code); // => ["missing-terminator"]
   * ```
   */
  problems(): Problem[] {
    return findProblems(this);
  }

  /**
   * Lists what LLVM accepts but is almost surely a mistake, such as a call whose calling convention is not its
   * callee's.
   */
  warnings(): Problem[] {
    return findWarnings(this);
  }

  /**
   * Checks the module, and throws a {@link VerifyError} that lists every problem. It needs no LLVM.
   *
   * @example
   * ```ts
   * import { throws } from "node:assert";
   * import { Module, VerifyError, voidType } from "tsllvm";
   *
   * const mod = new Module();
   * mod.define("unfinished", voidType, [], () => {});
   * throws(() => mod.verify(), VerifyError);
   * ```
   */
  verify(): void {
    const problems = this.problems();
    if (problems.length > 0) throw new VerifyError(this.name, problems);
  }

  /** Makes a copy that shares nothing changeable with this module, apart from its types. */
  clone(): Module {
    return cloneModule(this, new Module(this.name));
  }

  /**
   * Copies `other` into this module, and joins declarations to definitions by name, as a linker does. If the two
   * conflict, it throws and changes nothing.
   *
   * @example
   * ```ts
   * import { parseModule } from "tsllvm";
   *
   * const mod = parseModule("declare i32 @answer()");
   * mod.link(parseModule("define i32 @answer() { ret i32 42 }"));
   * mod.getFunction("answer")?.isDeclaration; // => false
   * ```
   */
  link(other: Module): this {
    linkInto(this, other);
    return this;
  }

  /**
   * Gives the module as the text of a `.ll` file. With `llvm`, the text is spelled for that major version of LLVM.
   *
   * @example
   * ```ts
   * import { parseModule } from "tsllvm";
   *
   * const mod = parseModule("declare void @keep(ptr captures(none))");
   * mod.toString({ llvm: 15 }); // => "declare void @keep(ptr nocapture)\n"
   * ```
   */
  toString(options: { llvm?: number | undefined } = {}): string {
    return printModule(this, options.llvm);
  }

  /** @internal */
  [inspectCustom](): string {
    return firstLines(String(this)) || "; an empty module";
  }

  private insertChecked<G extends GlobalValue>(global: G, name: string): G {
    global.checkProperties();
    for (const operand of global.operands) this.checkUsable(operand);
    return this.insert(global, checkName(name));
  }

  /** @internal */
  insert<G extends GlobalValue>(global: G, name: string): G {
    global.ownName = name;
    global.owner = this;
    global.attachOperands();
    this.members.add(global);
    this.symbols.add(global);
    return global;
  }

  /** @internal Here, because the copier imports Function. */
  copyOf(fn: Function, name: string): Function {
    return cloneFunction(fn, name);
  }

  /** @internal */
  remove(global: GlobalValue): void {
    global.forgetInMetadata();
    global.detachOperands();
    this.symbols.remove(global);
    this.members.delete(global);
    global.owner = undefined;
  }

  /** @internal Throws if a constant refers to anything outside this module. */
  checkUsable(value: Value): void {
    if (value instanceof GlobalValue) {
      if (value.owner === this) return;
      const where = value.owner ? `belongs to another module, "${value.owner.name}"` : "has been erased";
      fail("foreign-value", `${printing.reference(value)} ${where}`);
    }
    if (value instanceof Block) this.checkUsable(value.placed());
    else if (value instanceof Constant && value.tracksUsers) for (const each of value.operands) this.checkUsable(each);
  }
}
