import { inspect } from "node:util";
import { variantOf } from "../../c/scalars.js";
import { TypedArgument, type CType } from "../../c/type.js";
import { refuse } from "../../runtime/conversions.js";
import { converted } from "./converted.js";

declare const enumName: unique symbol;

/**
 * With the option `enums: "typed"`, each value of a C++ enum is one of these. Equal values are the same object, and
 * arithmetic takes one for its number.
 */
export class Enumerator<Name extends string = string> extends TypedArgument {
  /** Exists only for TypeScript, which tells the enums apart by it. */
  declare readonly [enumName]: Name;

  /** @internal */
  constructor(
    /** @internal */
    readonly enumeration: Enumeration,
    value: number | bigint,
  ) {
    super(enumeration.type, value);
  }

  /** Gives the enumerator's number. */
  override valueOf(): number | bigint {
    return this.value as number | bigint;
  }

  /** Gives the enumerator's name in C++, or its number if it has none. */
  override toString(): string {
    return this.enumeration.nameOf(this.valueOf()) ?? String(this.value);
  }

  /** Gives the number that stands for the enumerator in JSON. */
  toJSON(): number {
    return Number(this.value);
  }

  /** @internal */
  [inspect.custom](): string {
    return `${this.enumeration.name} <${this.toString()}>`;
  }
}

export class Enumeration {
  /** The enum's integer type, under the enum's name. */
  readonly type: CType;
  private readonly enumerators = new Map<number | bigint, Enumerator>();

  constructor(
    readonly name: string,
    private readonly base: CType,
    readonly isScoped: boolean,
    private readonly members: Readonly<Record<string, number | bigint>>,
  ) {
    this.type = variantOf(base, { name });
  }

  nameOf(value: number | bigint): string | undefined {
    return Object.keys(this.members).find((name) => Number(this.members[name]) === Number(value));
  }

  readonly of = (value: number | bigint): Enumerator => {
    let enumerator = this.enumerators.get(value);
    if (!enumerator) this.enumerators.set(value, (enumerator = new Enumerator(this, value)));
    return enumerator;
  };

  /** The C type whose values are enumerators. It takes numbers too, as a set of flags must be given. */
  typed(): CType {
    const toNumber = (value: unknown): unknown => {
      if (!(value instanceof Enumerator)) return value;
      return value.enumeration === this ? value.value : refuse("an enumerator", `one of ${this.name}`, value);
    };
    return converted(this.base, this.of, toNumber);
  }
}
