import { describe, fail } from "./errors.js";
import { firstLines, inspectCustom } from "./inspection.js";
import type { SymbolTable } from "./symbol-table.js";
import { checkName } from "./text.js";
import type { Family, Type } from "./types.js";

declare const typeTag: unique symbol;
declare const familyTag: unique symbol;

// How tsc sees a value's type. The tags are methods, which tsc compares in both directions: a value fits if its type
// is the wanted one, or is too vague to tell. So a `Value` of unknown type goes anywhere, with no cast.
export interface Typed<T extends Type, F extends Family> {
  [typeTag](type: T): void;
  [familyTag](family: F): void;
}

/** The printer imports every kind of value, so values reach it through this and not by an import. */
export const printing = {} as {
  /** `%x = add i32 %a, %b` */
  definition(value: Value): string;
  /** `i32 %x` */
  reference(value: Value): string;
  /** `%x` */
  label(value: Value): string;
};

/** Past this many uses, removing one from an array would make bulk edits quadratic. */
const longestUseArray = 32;
/** Up to this many uses, the array is copied to grow. One that grows by itself reserves 16 more places, which few values fill. */
const longestExactArray = 4;

/**
 * Anything that an instruction can use: a constant, a global, a parameter, a block, or another instruction's result.
 */
export abstract class Value<T extends Type = Type> {
  declare [typeTag]: Typed<T, T["family"]>[typeof typeTag];
  declare [familyTag]: Typed<T, T["family"]>[typeof familyTag];

  /** @internal */
  ownName = "";

  // Most values have one use, which then costs no allocation.
  private uses: User | User[] | Map<User, number> | undefined = undefined;

  /** @internal */
  constructor(
    /** The value's type. */
    readonly type: T,
  ) {}

  /** The value's name, or `""` if it has none. If you assign a name that is taken, it gets a suffix. */
  get name(): string {
    return this.ownName;
  }

  set name(name: string) {
    if (name === this.ownName) return;
    const checked = checkName(name);
    if (!this.canBeNamed) fail("invalid-name", `${printing.definition(this)} cannot have a name`);
    const table = this.symbolTable;
    table?.remove(this);
    this.ownName = checked;
    table?.add(this);
  }

  /** @internal */
  get canBeNamed(): boolean {
    return false;
  }

  /** @internal */
  get symbolTable(): SymbolTable | undefined {
    return undefined;
  }

  /** @internal Plain data is shared between modules, and would keep them alive if it listed its users. */
  get tracksUsers(): boolean {
    return true;
  }

  /** The instructions, constants and globals that use this value, each once. Plain data, such as `i32 1`, has none. */
  get users(): User[] {
    return this.allUsers().filter((user) => !user.isWeak);
  }

  /** @internal With the metadata that mentions this value. */
  allUsers(): User[] {
    const { uses } = this;
    if (uses instanceof Map) return [...uses.keys()];
    if (Array.isArray(uses)) return [...new Set(uses)];
    return uses ? [uses] : [];
  }

  /**
   * Makes everything that uses this value, metadata included, use `replacement`.
   *
   * @example
   * ```ts
   * import { i32, parseModule } from "tsllvm";
   *
   * const [sum, ret] = parseModule("define i32 @f() { %sum = add i32 1, 2  ret i32 %sum }").functions[0].instructions;
   * sum.replaceAllUsesWith(i32.const(3));
   * sum.erase();
   * String(ret); // => "ret i32 3"
   * ```
   */
  replaceAllUsesWith(replacement: Value): void {
    checkReplacement(this, replacement);
    if (!this.tracksUsers) fail("invalid-argument", `the uses of ${printing.reference(this)} are not tracked`);
    const users = this.allUsers();
    for (const user of users) user.checkOperand(replacement);
    for (const user of users) user.swapOperand(this, replacement);
  }

  /** @internal */
  get isUsed(): boolean {
    return this.uses !== undefined;
  }

  /** @internal */
  addUse(user: User): void {
    const { uses } = this;
    if (uses === undefined) this.uses = user;
    else if (Array.isArray(uses) && uses.length < longestExactArray) this.uses = uses.concat(user);
    else if (Array.isArray(uses)) uses.push(user);
    else if (uses instanceof Map) uses.set(user, (uses.get(user) ?? 0) + 1);
    else this.uses = [uses, user];
  }

  /** @internal */
  removeUse(user: User): void {
    if (Array.isArray(this.uses) && this.uses.length > longestUseArray) {
      const counts = new Map<User, number>();
      for (const each of this.uses) counts.set(each, (counts.get(each) ?? 0) + 1);
      this.uses = counts;
    }
    const { uses } = this;
    if (Array.isArray(uses)) {
      uses.splice(uses.lastIndexOf(user), 1);
      if (uses.length > 0) return;
    } else if (uses instanceof Map) {
      const count = uses.get(user) ?? 0;
      if (count > 1) uses.set(user, count - 1);
      else uses.delete(user);
      if (uses.size > 0) return;
    }
    this.uses = undefined;
  }

  /** @internal Refuses to erase a value that code still needs. */
  checkUnused(isGoingToo: (user: User) => boolean = (user) => user === (this as Value)): void {
    const user = this.users.find((each) => !isGoingToo(each));
    if (user) {
      const [needed, needer] = [printing.reference(this), printing.definition(user).split("\n")[0]];
      fail("still-in-use", `cannot erase ${needed}: it is used by \`${needer}\``);
    }
  }

  /** @internal */
  forgetInMetadata(): void {
    for (const user of this.allUsers()) if (user.isWeak) user.swapOperand(this, this.type.poison());
  }

  /** @internal A copy with no uses, for a subclass to finish. */
  shallowCopy(): this {
    const copy = Object.assign(Object.create(Object.getPrototypeOf(this) as object) as this, this);
    copy.uses = undefined;
    return copy;
  }

  /**
   * Gives the value as LLVM writes it: a whole instruction, block, function or global, or else a type and an operand.
   */
  toString(): string {
    return printing.definition(this);
  }

  /** @internal */
  [inspectCustom](): string {
    return firstLines(String(this));
  }
}

function checkReplacement(old: Value, replacement: Value): void {
  if (!(replacement instanceof Value)) fail("invalid-argument", `expected a value; got ${describe(replacement)}`);
  if (!old.type.equals(replacement.type)) {
    fail("type-mismatch", `cannot replace ${printing.reference(old)} with ${printing.reference(replacement)}`);
  }
}

/** A value that is made from other values, which are its operands. */
export abstract class User<T extends Type = Type> extends Value<T> {
  /** @internal */
  constructor(
    type: T,
    /** @internal */
    public operandList: Value[],
  ) {
    super(type);
  }

  /** Every value that this one uses, blocks included. */
  get operands(): readonly Value[] {
    return this.operandList;
  }

  /** Replaces one operand with a value of the same type. */
  setOperand(index: number, value: Value): void {
    const old = this.operandList[index] as Value | undefined;
    if (!old) fail("invalid-argument", `${printing.reference(this)} has no operand ${describe(index)}`);
    checkReplacement(old, value);
    this.checkOperand(value);
    this.putOperand(index, value);
  }

  /** @internal Whether the operands list this user. Only a user that is part of a module is listed. */
  abstract get isLive(): boolean;

  /** @internal A weak user, which is metadata, does not keep its operand from being erased. */
  get isWeak(): boolean {
    return false;
  }

  /** @internal Throws if this user may not refer to `value`. */
  abstract checkOperand(value: Value): void;

  /** @internal */
  putOperand(index: number, value: Value): void {
    if (this.isLive) {
      value.addUse(this);
      this.operandList[index].removeUse(this);
    }
    this.operandList[index] = value;
  }

  /** @internal */
  swapOperand(old: Value, replacement: Value): void {
    this.operandList.forEach((operand, index) => {
      if (operand === old) this.putOperand(index, replacement);
    });
  }

  /** @internal */
  spliceOperands(start: number, count: number, ...values: Value[]): void {
    const removed = this.operandList.splice(start, count, ...values);
    if (!this.isLive) return;
    for (const value of values) value.addUse(this);
    for (const value of removed) value.removeUse(this);
  }

  /** @internal */
  attachOperands(): void {
    const operands = this.operandList;
    for (let i = 0; i < operands.length; i++) operands[i].addUse(this);
  }

  /** @internal */
  detachOperands(): void {
    for (const operand of this.operandList) operand.removeUse(this);
  }
}
