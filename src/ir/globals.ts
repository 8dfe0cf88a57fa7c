import { AttributeSet } from "./attributes.js";
import { Constant, toConstant, type ConstantInput } from "./constants.js";
import { checkKeyword, describe, fail } from "./errors.js";
import { Attachments } from "./metadata.js";
import type { Module } from "./module.js";
import type { SymbolTable } from "./symbol-table.js";
import { PointerType, type Type } from "./types.js";
import { printing, type Value } from "./value.js";

// prettier-ignore
export const linkages = [
  "external", "private", "internal", "available_externally", "linkonce", "linkonce_odr", "weak", "weak_odr",
  "common", "appending", "extern_weak",
] as const;
export const visibilities = ["default", "hidden", "protected"] as const;
export const dllStorages = ["dllimport", "dllexport"] as const;
export const threadLocalModels = ["generaldynamic", "localdynamic", "initialexec", "localexec"] as const;
export const unnamedAddresses = ["unnamed_addr", "local_unnamed_addr"] as const;
export const comdatSelections = ["any", "exactmatch", "largest", "nodeduplicate", "samesize"] as const;
// prettier-ignore
export const sanitizerFlags = [
  "no_sanitize_address", "no_sanitize_hwaddress", "sanitize_address_dyninit", "sanitize_memtag",
] as const;

/** How a global combines with others of its name at link time. */
export type Linkage = (typeof linkages)[number];

/** A group of globals that the linker keeps or drops together. */
export interface Comdat {
  /** The name by which the linker matches groups from different object files. */
  readonly name: string;
  /** How the linker picks among groups of this name. */
  selection: (typeof comdatSelections)[number];
}

/** What every global may be given. Each is also a property of the global. */
export interface GlobalOptions {
  /**
   * Whether other modules see the global, and how it combines with theirs. It defaults to `"external"`, and
   * `"internal"` hides it.
   */
  linkage?: Linkage | undefined;
  /** Whether a shared library exports the symbol. It defaults to `"default"`, which does. */
  visibility?: (typeof visibilities)[number] | undefined;
  /** Whether the symbol is known to be defined in the same library or program. */
  dsoLocal?: boolean | undefined;
  /** On Windows, whether the symbol is imported from a DLL or exported by one. */
  dllStorage?: (typeof dllStorages)[number] | undefined;
  /** Gives each thread its own copy of a variable, and says how code finds that copy. */
  threadLocal?: (typeof threadLocalModels)[number] | undefined;
  /** Says that the global's address does not matter, so that equal globals may be merged. */
  unnamedAddr?: (typeof unnamedAddresses)[number] | undefined;
  /** The part of a program that the linker puts the global in, if the program is split into parts. */
  partition?: string | undefined;
}

/** What a variable or a function may be given. */
export interface GlobalObjectOptions extends GlobalOptions {
  /** The section of the object file that the global goes in. */
  section?: string | undefined;
  /** The group that the linker keeps or drops the global with. {@link Module.addComdat} makes one. */
  comdat?: Comdat | undefined;
  /** The global's alignment, in bytes. */
  align?: number | undefined;
  /** The address space that the global is in, which defaults to 0. */
  addressSpace?: number | undefined;
}

/** Options of {@link Module.addGlobal}. */
export interface GlobalVariableOptions extends GlobalObjectOptions {
  /** Whether the variable is never written. */
  constant?: boolean | undefined;
  /** Whether something outside the module may set the variable before the program starts. */
  externallyInitialized?: boolean | undefined;
  /** The code model, such as `"large"`, to use for this variable in place of the module's. */
  codeModel?: string | undefined;
  /** How sanitizers treat the variable. */
  sanitizers?: readonly (typeof sanitizerFlags)[number][] | undefined;
}

// prettier-ignore
export const globalProperties = [
  "linkage", "visibility", "dsoLocal", "dllStorage", "threadLocal", "unnamedAddr", "partition",
] as const;
export const objectProperties = [...globalProperties, "section", "comdat", "align"] as const;
export const variableProperties = [
  ...objectProperties,
  "constant",
  "externallyInitialized",
  "codeModel",
  "sanitizers",
] as const;

/** Copies those of the named properties that `from` has. */
export function copyProperties<Key extends string>(
  to: Partial<Record<Key, unknown>>,
  from: Partial<Record<Key, unknown>>,
  names: readonly Key[],
): void {
  for (const name of names) if (from[name] !== undefined) to[name] = from[name];
}

export function checkAlignment(align: number | undefined): void {
  if (
    align !== undefined &&
    !(Number.isInteger(align) && align <= 2 ** 32 && align >= 1 && Math.log2(align) % 1 === 0)
  ) {
    fail("invalid-argument", `an alignment must be a power of two, up to 2^32; got ${describe(align)}`);
  }
}

/** A function, variable, alias or ifunc. As a value it is a pointer to the thing. */
export abstract class GlobalValue<T extends PointerType = PointerType> extends Constant<T> {
  /** Whether other modules see the global, and how it combines with theirs. */
  linkage: Linkage = "external";
  /** Whether a shared library exports the symbol. */
  visibility: (typeof visibilities)[number] = "default";
  /** Whether the symbol is known to be defined in the same library or program. */
  dsoLocal = false;
  /** On Windows, whether the symbol is imported from a DLL or exported by one. */
  dllStorage: GlobalOptions["dllStorage"] = undefined;
  /** How code finds the copy that its thread has, if each thread has one. */
  threadLocal: GlobalOptions["threadLocal"] = undefined;
  /** When this is set, the global's address does not matter, so equal globals may be merged. */
  unnamedAddr: GlobalOptions["unnamedAddr"] = undefined;
  /** The part of a program that the linker puts the global in, if the program is split into parts. */
  partition: string | undefined = undefined;
  /** The attached metadata. */
  readonly metadata = new Attachments();
  /** @internal */
  owner: Module | undefined = undefined;

  /** The type of what the global points to. */
  abstract readonly valueType: Type;

  /** The module that holds this global, until it is erased. */
  get parent(): Module | undefined {
    return this.owner;
  }

  /** Whether the definition is elsewhere. */
  abstract get isDeclaration(): boolean;

  /** Whether the linkage hides the global from other modules. */
  get isLocal(): boolean {
    return this.linkage === "private" || this.linkage === "internal";
  }

  /** Removes a global that nothing else uses. */
  erase(): void {
    this.checkUnused();
    this.placed().remove(this);
  }

  /** @internal */
  placed(): Module {
    return this.owner ?? fail("foreign-value", `${printing.reference(this)} has been erased`);
  }

  /** @internal Throws if a property holds something that is not one of its keywords. */
  checkProperties(): void {
    checkKeyword("linkage", this.linkage, linkages);
    checkKeyword("visibility", this.visibility, visibilities);
    if (this.dllStorage !== undefined) checkKeyword("dllStorage", this.dllStorage, dllStorages);
    if (this.threadLocal !== undefined) checkKeyword("threadLocal", this.threadLocal, threadLocalModels);
    if (this.unnamedAddr !== undefined) checkKeyword("unnamedAddr", this.unnamedAddr, unnamedAddresses);
  }

  /** @internal */
  override checkOperand(value: Value): void {
    super.checkOperand(value);
    this.owner?.checkUsable(value);
  }

  /** @internal */
  override get canBeNamed(): boolean {
    return true;
  }

  /** @internal */
  override get symbolTable(): SymbolTable | undefined {
    return this.owner?.symbols;
  }

  /** @internal */
  get isLive(): boolean {
    return this.owner !== undefined;
  }
}

/** A global that takes up room: a variable or a function. */
export abstract class GlobalObject<T extends PointerType = PointerType> extends GlobalValue<T> {
  /** The section of the object file that the global goes in. */
  section: string | undefined = undefined;
  /** The group that the linker keeps or drops the global with. */
  comdat: Comdat | undefined = undefined;
  /** The global's alignment, in bytes. */
  align: number | undefined = undefined;

  /** @internal */
  override checkProperties(): void {
    super.checkProperties();
    checkAlignment(this.align);
  }
}

/** A global variable, which {@link Module.addGlobal} makes. As a value, it is the variable's address. */
export class GlobalVariable<T extends Type = Type> extends GlobalObject {
  /** Whether the variable is never written. */
  constant = false;
  /** Whether something outside the module may set the variable before the program starts. */
  externallyInitialized = false;
  /** The code model to use for this variable in place of the module's. */
  codeModel: string | undefined = undefined;
  /** How sanitizers treat the variable. */
  sanitizers: NonNullable<GlobalVariableOptions["sanitizers"]> = [];
  /** The variable's attributes. */
  readonly attributes = new AttributeSet();

  /** @internal */
  constructor(
    readonly valueType: T,
    type: PointerType,
  ) {
    super(type, []);
  }

  /** The initial value. A variable without one is a declaration. */
  get initializer(): Constant<T> | undefined {
    return this.operandList[0] as Constant<T> | undefined;
  }

  get isDeclaration(): boolean {
    return this.operandList.length === 0;
  }

  /** Sets the initial value, which must be of the variable's type. `undefined` makes the variable a declaration. */
  setInitializer(value: ConstantInput | undefined): this {
    const operands = value === undefined ? [] : [toConstant(this.valueType, value)];
    for (const operand of operands) this.checkOperand(operand);
    this.spliceOperands(0, 1, ...operands);
    return this;
  }

  /** @internal */
  override checkProperties(): void {
    super.checkProperties();
    for (const flag of this.sanitizers) checkKeyword("a sanitizer flag", flag, sanitizerFlags);
  }
}

/** An alias, which is another name for its target; or an ifunc, whose target picks a function at load time. */
export class GlobalAlias extends GlobalValue {
  /** @internal */
  constructor(
    /** Which of the two this is. */
    readonly kind: "alias" | "ifunc",
    readonly valueType: Type,
    target: Value,
  ) {
    if (!(target.type instanceof PointerType)) fail("type-mismatch", `the target of an ${kind} must be a pointer`);
    super(new PointerType(undefined, target.type.addressSpace), [target]);
  }

  /** What an alias stands for, or the function that picks an ifunc's address. */
  get target(): Constant {
    return this.operandList[0] as Constant;
  }

  get isDeclaration(): boolean {
    return false;
  }
}
