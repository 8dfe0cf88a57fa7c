import { SignatureAttributes, type AttributeOptions, type AttributeSet } from "./attributes.js";
import { Block } from "./block.js";
import { Constant, DataConstant } from "./constants.js";
import { describe, fail } from "./errors.js";
import { GlobalObject, objectProperties, type GlobalObjectOptions } from "./globals.js";
import { checkConvention, type CallingConvention } from "./instructions/call.js";
import { Instruction } from "./instructions/instruction.js";
import { LinkedList } from "./linked-list.js";
import { MetadataValue } from "./metadata.js";
import { functionType, ptr, voidType } from "./standard-types.js";
import { SymbolTable } from "./symbol-table.js";
import { checkName } from "./text.js";
import { PointerType, type FunctionType, type Type } from "./types.js";
import { Value, printing, type User } from "./value.js";

/** Options of {@link Module.addFunction} and {@link Module.define}. */
export interface FunctionOptions extends GlobalObjectOptions, AttributeOptions {
  /** Names for the parameters, which the engine's errors use too. */
  paramNames?: readonly string[] | undefined;
  /** Whether the function takes further arguments after its parameters, as `printf` does. */
  variadic?: boolean | undefined;
  /** How arguments are passed. It defaults to `"ccc"`, which is C's way. */
  callingConvention?: CallingConvention | undefined;
  /** Whether the function is a GPU kernel. A kernel must return `void`. */
  kernel?: boolean | undefined;
  /** The name of the garbage collection strategy that LLVM uses for the function. */
  gc?: string | undefined;
  /** The routine that handles exceptions for this function. */
  personality?: Constant | undefined;
  /** Data placed just before the function's entry. */
  prefix?: Constant | undefined;
  /** Data placed at the function's entry, before its code. */
  prologue?: Constant | undefined;
}

export const functionProperties = [...objectProperties, "callingConvention", "gc"] as const;
export const functionConstants = ["prefix", "prologue", "personality"] as const;
type FunctionConstant = (typeof functionConstants)[number];

/** A function's parameter, as a value inside it. */
export class Argument<T extends Type = Type> extends Value<T> {
  /** @internal */
  constructor(
    type: T,

    /** The function that has this parameter. */
    readonly parent: Function,

    /** The parameter's position, counted from 0. */
    readonly index: number,
  ) {
    super(type);
  }

  /** The parameter's attributes. */
  get attributes(): AttributeSet {
    return this.parent.signatureAttributes.param(this.index);
  }

  /** @internal */
  override get canBeNamed(): boolean {
    return true;
  }

  /** @internal */
  override get symbolTable(): SymbolTable {
    return this.parent.locals;
  }
}

/** The arguments of a function with these parameter types. */
export type Arguments<Params extends readonly Type[]> = { readonly [K in keyof Params]: Argument<Params[K]> };

/**
 * A function of a module, which {@link Module.addFunction} or {@link Module.define} makes. One with no blocks is a
 * declaration of a function that is defined elsewhere.
 *
 * @example
 * ```ts
 * import { IRBuilder, Module, i32 } from "tsllvm";
 *
 * const fn = new Module().addFunction("identity", i32, [i32]);
 * fn.isDeclaration; // => true
 * new IRBuilder(fn.addBlock("entry")).ret(fn.params[0]);
 * fn.isDeclaration; // => false
 * ```
 */
export class Function<
  Result extends Type = Type,
  Params extends readonly Type[] = readonly Type[],
> extends GlobalObject {
  /** The parameters, as values for the function's instructions to use. */
  readonly params: Arguments<Params>;
  /** How arguments are passed. A call that the builder makes gets the same convention. */
  callingConvention: CallingConvention = "ccc";
  /** The name of the garbage collection strategy that LLVM uses for the function. */
  gc: string | undefined = undefined;
  /** @internal */
  signatureAttributes = new SignatureAttributes();
  /** @internal */
  readonly list = new LinkedList<Block>();
  /** @internal */
  readonly locals = new SymbolTable();
  /** What each operand is for. */
  private readonly roles: FunctionConstant[] = [];

  /** @internal */
  constructor(
    /** The function's signature. */
    readonly functionType: FunctionType<Result, Params>,
    addressSpace: number,
  ) {
    super(addressSpace === 0 ? ptr : new PointerType(undefined, addressSpace), []);
    this.params = functionType.params.map((type, index) => new Argument(type, this, index)) as Arguments<Params>;
  }

  get valueType(): FunctionType<Result, Params> {
    return this.functionType;
  }

  /** The type of the result. */
  get returnType(): Result {
    return this.functionType.returnType;
  }

  get isDeclaration(): boolean {
    return this.list.first === undefined;
  }

  /** Whether the function is a GPU kernel: its calling convention is `ptx_kernel`. */
  get kernel(): boolean {
    return this.callingConvention === "ptx_kernel";
  }

  set kernel(isKernel: boolean) {
    if (isKernel && (this.returnType as Type) !== voidType)
      fail("invalid-global", `a kernel must return void, not ${this.returnType}`);
    if (isKernel !== this.kernel) this.callingConvention = isKernel ? "ptx_kernel" : "ccc";
  }

  /** Whether LLVM supplies the function: its name starts with `llvm.`. */
  get isIntrinsic(): boolean {
    return this.ownName.startsWith("llvm.");
  }

  /** The attributes of the function as a whole. */
  get attributes(): AttributeSet {
    return this.signatureAttributes.whole;
  }

  /** The attributes of the result. */
  get returnAttributes(): AttributeSet {
    return this.signatureAttributes.result;
  }

  /** The routine that handles exceptions for this function. */
  get personality(): Constant | undefined {
    return this.constantFor("personality");
  }

  set personality(value: Constant | undefined) {
    this.setConstant("personality", value);
  }

  /** Data placed just before the function's entry. */
  get prefix(): Constant | undefined {
    return this.constantFor("prefix");
  }

  set prefix(value: Constant | undefined) {
    this.setConstant("prefix", value);
  }

  /** Data placed at the function's entry, before its code. */
  get prologue(): Constant | undefined {
    return this.constantFor("prologue");
  }

  set prologue(value: Constant | undefined) {
    this.setConstant("prologue", value);
  }

  /** A new array of the blocks, so the function may be edited while you loop over it. */
  get blocks(): Block[] {
    return this.list.toArray();
  }

  /** The first block, where the function starts. A declaration has none. */
  get entryBlock(): Block | undefined {
    return this.list.first;
  }

  /** The instructions of all blocks. */
  get instructions(): Instruction[] {
    const instructions: Instruction[] = [];
    for (let block = this.list.first; block; block = block.nextLink) {
      for (let at = block.list.first; at; at = at.nextLink) instructions.push(at);
    }
    return instructions;
  }

  /** Adds a block at the end, or before another. */
  addBlock(name = "", options: { before?: Block | undefined } = {}): Block {
    if (options.before) this.checkUsable(options.before);
    const block = new Block();
    block.ownName = checkName(name);
    return this.insertBlock(block, options.before);
  }

  /** Finds the block of this name. */
  getBlock(name: string): Block | undefined {
    const value = this.locals.get(name);
    return value instanceof Block ? value : undefined;
  }

  /** Finds the parameter, block or instruction of this name. */
  getValue(name: string): Value | undefined {
    return this.locals.get(name);
  }

  /** Adds a copy of the function to the same module. A name that is taken gets a suffix. */
  clone(name = this.name): Function<Result, Params> {
    return this.placed().copyOf(this, name) as Function<Result, Params>;
  }

  /** Removes all blocks, which leaves a declaration. */
  deleteBody(): void {
    for (const block of this.blocks) block.checkUnused((user) => this.holds(user));
    for (const instruction of this.instructions) instruction.placed().remove(instruction);
    for (const block of this.blocks) this.removeBlock(block);
    this.linkage = "external";
    this.comdat = this.personality = undefined;
    this.metadata.entries = [];
  }

  override erase(): void {
    this.checkUnused((user) => this.holds(user));
    this.deleteBody();
    super.erase();
  }

  /** Whether `user` is part of this function, or a constant that only this function uses. */
  private holds(user: User): boolean {
    if (user instanceof DataConstant) return user.users.every((each) => this.holds(each));
    return user === this || (user instanceof Instruction && user.function === this);
  }

  private constantFor(role: FunctionConstant): Constant | undefined {
    return this.operandList[this.roles.indexOf(role)] as Constant | undefined;
  }

  private setConstant(role: FunctionConstant, value: Constant | undefined): void {
    if (value !== undefined) this.checkOperand(value);
    this.putConstant(role, value);
  }

  /** @internal Takes over the notes of what pointers point to, which text cannot hold, from this function as it was. */
  adoptPointees(earlier: Function | undefined): void {
    const types = earlier?.functionType.subtypes ?? [];
    const { subtypes, variadic } = this.functionType;
    const [result, ...params] = subtypes.map((type, index) =>
      types.length === subtypes.length && types[index].equals(type) ? types[index] : type,
    );
    Object.assign(this, { functionType: functionType(result, params, { variadic }) });
    this.params.forEach((param, index) => Object.assign(param, { type: params[index] }));
  }

  /** @internal With no checks. */
  putConstant(role: FunctionConstant, value: Value | undefined): void {
    const index = this.roles.indexOf(role);
    if (index >= 0) {
      this.roles.splice(index, 1);
      this.spliceOperands(index, 1);
    }
    if (value === undefined) return;
    this.roles.unshift(role);
    this.spliceOperands(0, 0, value);
  }

  /** @internal */
  insertBlock(block: Block, next?: Block): Block {
    block.owner = this;
    this.list.insert(block, next);
    this.locals.add(block);
    return block;
  }

  /** @internal */
  removeBlock(block: Block): void {
    this.locals.remove(block);
    this.list.remove(block);
    block.owner = undefined;
  }

  /** @internal Throws unless code in this function may refer to `value`. */
  checkUsable(value: Value): void {
    let home: Function | undefined;
    if (value instanceof Instruction) home = value.owner?.owner;
    else if (value instanceof Argument || value instanceof Block) home = value.parent;
    else if (value instanceof Constant) return this.owner?.checkUsable(value);
    else if (value instanceof MetadataValue) return this.checkUsable(value.value);
    else if (value instanceof Value) return;
    else fail("invalid-argument", `expected a value; got ${describe(value)}`);
    if (home === this) return;
    const where = home ? `belongs to the function "${home.name}"` : "has been erased, or was never inserted";
    fail("foreign-value", `${printing.reference(value)} ${where}`);
  }

  /** @internal */
  override checkProperties(): void {
    super.checkProperties();
    checkConvention(this.callingConvention);
  }
}
