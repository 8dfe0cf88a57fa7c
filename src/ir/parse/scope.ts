import { ptr } from "../standard-types.js";
import { spellName } from "../text.js";
import type { Type } from "../types.js";
import { Value, type User } from "../value.js";
import type { Lexer } from "./lexer.js";

/** Stands for a value that is used before it is defined. */
class Placeholder extends Value {
  target: Value | undefined = undefined;

  constructor(
    type: Type,
    label: string,
    readonly firstUse: number,
    private readonly waiting: Set<User>,
  ) {
    super(type);
    this.ownName = label;
  }

  override addUse(user: User): void {
    this.waiting.add(user);
  }

  override removeUse(): void {}
}

/** A name, or the number of an unnamed value. */
export type Key = string | number;

export const keyOf = (lexer: Lexer): Key => (lexer.slot >= 0 ? lexer.slot : lexer.text);

/** The values of one function, or the globals of the module, by the names that the text gives them. */
export class Scope {
  private readonly named = new Map<string, Value>();
  private readonly numbered: Value[] = [];
  private nextSlot = 0;
  private readonly placeholders: Placeholder[] = [];
  private readonly waiting = new Set<User>();

  constructor(
    private readonly lexer: Lexer,
    private readonly sigil: "%" | "@",
  ) {}

  private label(key: Key): string {
    return this.sigil + (typeof key === "number" ? key : spellName(key));
  }

  find(key: Key): Value | undefined {
    return typeof key === "number" ? this.numbered[key] : this.named.get(key);
  }

  private put(key: Key, value: Value): Value {
    if (typeof key === "number") this.numbered[key] = value;
    else this.named.set(key, value);
    return value;
  }

  /** A value that `resolve` will replace with whatever `target` has been set to. */
  placeholder(type: Type, label: string, at: number): Value & { target: Value | undefined } {
    const placeholder = new Placeholder(type, label, at, this.waiting);
    this.placeholders.push(placeholder);
    return placeholder;
  }

  /** The value that the current token names. With no `type`, any will do. */
  use(type: Type | undefined): Value {
    const { lexer } = this;
    const key = keyOf(lexer);
    const value = this.find(key) ?? this.put(key, this.placeholder(type ?? ptr, this.label(key), lexer.start));
    if (type && value.type !== type && !value.type.equals(type)) {
      lexer.error(`${this.label(key)} has type ${value.type}, not ${type}`, lexer.start, "type-mismatch");
    }
    lexer.next();
    return value;
  }

  /** With no key, or an empty name, the value takes the next number. */
  define(givenKey: Key | undefined, value: Value, at: number): void {
    const key = givenKey === undefined || givenKey === "" ? this.nextSlot : givenKey;
    if (typeof key === "number") {
      if (key < this.nextSlot) this.lexer.error(`${this.label(key)} must be numbered ${this.nextSlot} or higher`, at);
      this.nextSlot = key + 1;
    }
    const earlier = this.find(key);
    if (earlier instanceof Placeholder) {
      if (!earlier.type.equals(value.type)) {
        this.lexer.error(
          `${this.label(key)} has type ${value.type}, not ${earlier.type}`,
          earlier.firstUse,
          "type-mismatch",
        );
      }
      earlier.target = value;
    } else if (earlier) this.lexer.error(`${this.label(key)} is defined twice`, at, "name-conflict");
    this.put(key, value);
  }

  /** Visits each user once, however many of its operands were waiting. */
  resolve(): void {
    const missing = this.placeholders.find((each) => !each.target);
    if (missing) this.lexer.error(`${missing.ownName} is never defined`, missing.firstUse);
    for (const user of this.waiting) {
      user.operandList.forEach((operand, index) => {
        if (operand instanceof Placeholder && operand.target) user.putOperand(index, operand.target);
      });
    }
    this.waiting.clear();
    this.placeholders.length = 0;
  }
}
