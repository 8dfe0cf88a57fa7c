import { limits } from "../limits.js";
import { Module } from "../module.js";
import {
  arrayType,
  bf16,
  f128,
  f16,
  f32,
  f64,
  f80,
  functionType,
  i1,
  i16,
  i32,
  i64,
  i8,
  intType,
  labelType,
  metadataType,
  opaqueStructType,
  pointerTo,
  pointerType,
  ppcF128,
  ptr,
  structType,
  targetType,
  tokenType,
  vectorType,
  voidType,
  x86Amx,
  x86Mmx,
} from "../standard-types.js";
import { FloatType, IntType, StructType, checkElement, type Type } from "../types.js";
import { Lexer, type TokenKind } from "./lexer.js";
import { keyOf, type Key } from "./scope.js";

const simpleTypes = new Map<string, Type>(
  [
    voidType,
    labelType,
    metadataType,
    tokenType,
    x86Amx,
    x86Mmx,
    i1,
    i8,
    i16,
    i32,
    i64,
    f16,
    bf16,
    f32,
    f64,
    f80,
    f128,
    ppcF128,
    ptr,
  ].map((type) => [String(type), type]),
);

export const startsType = (word: string): boolean => simpleTypes.has(word) || word === "target" || /^i\d+$/.test(word);

interface NamedType {
  type: Type;
  /** Where it was first used, until it is defined. */
  undefinedAt: number | undefined;
}

/** Reads types. Each further class of the parser adds one part of the language. */
export class TypeParser extends Lexer {
  readonly module = new Module();
  private readonly namedTypes = new Map<Key, NamedType>();
  private readonly definedAt = new Map<Type, number>();
  private depth = 0;

  /** Runs `read` one level deeper. The bound is what keeps recursion off the end of the stack. */
  nested<Result>(read: () => Result): Result {
    if (++this.depth > limits.nesting)
      this.error(`this nests more than ${limits.nesting} deep`, this.start, "limit-exceeded");
    const result = read();
    this.depth--;
    return result;
  }

  type(): Type {
    const simple = this.kind === "word" ? simpleTypes.get(this.text) : undefined;
    if (simple) this.next();
    let type = simple ?? this.nested(() => this.compoundType());
    if (type === ptr && this.isWord("addrspace")) type = pointerType({ addressSpace: this.addressSpace() });
    for (;;) {
      if (this.kind === "(") type = this.signature(type);
      else if (this.kind === "*" || this.isWord("addrspace")) type = this.typedPointer(type);
      else return type;
    }
  }

  /** An old `double*` is `ptr`, and keeps a numeric pointee as a note. `i8*` stood for any pointer. */
  private typedPointer(pointee: Type): Type {
    const options = { addressSpace: this.addressSpace() };
    this.expect("*");
    const isNumber = pointee instanceof FloatType || (pointee instanceof IntType && pointee !== i8);
    return isNumber ? pointerTo(pointee, options) : pointerType(options);
  }

  /** Reads `addrspace(n)` if it is there. */
  addressSpace(fallback = 0): number {
    if (!this.acceptWord("addrspace")) return fallback;
    return this.parenthesized(() => (this.is("string") ? this.layoutAddressSpace(this.string()) : this.count()));
  }

  /** The address space that the data layout gives to code (P), globals (G) or the stack (A). */
  layoutAddressSpace(letter: string): number {
    if (!/^[PGA]$/.test(letter)) this.error('a named address space is "P", "G" or "A"');
    const spec = this.module.dataLayout?.split("-").find((each) => each[0] === letter);
    return spec ? Number(spec.slice(1)) : 0;
  }

  private signature(returnType: Type): Type {
    this.next();
    let variadic = false;
    const params = this.list(")", () => {
      if (variadic) this.expected('")"');
      variadic = this.accept("...");
      return variadic ? [] : [this.nested(() => this.type())];
    });
    return functionType(returnType, params.flat(), { variadic });
  }

  private compoundType(): Type {
    if (this.is("local")) return this.namedType();
    if (this.accept("{")) return structType(this.fields(false));
    if (this.accept("[")) return this.sequence("]", arrayType);
    if (this.accept("<")) {
      if (this.accept("{")) return structType(this.fields(true), { packed: true });
      const scalable = this.acceptWord("vscale");
      if (scalable) this.expectWord("x");
      return this.sequence(">", (element, length) => vectorType(element, Number(length), { scalable }));
    }
    if (this.acceptWord("target")) return this.targetType();
    if (!this.is("word") || !startsType(this.text)) this.expected("a type");
    const type = intType(Number(this.text.slice(1)));
    this.next();
    return type;
  }

  private sequence(close: TokenKind, make: (element: Type, length: bigint) => Type): Type {
    const length = this.size();
    this.expectWord("x");
    const type = make(this.type(), length);
    this.expect(close);
    return type;
  }

  private fields(packed: boolean): Type[] {
    const fields = this.list("}", () => checkElement("a struct field", this.type()));
    if (packed) this.expect(">");
    return fields;
  }

  private targetType(): Type {
    return this.parenthesized(() => {
      const name = this.string();
      const [types, integers] = [[] as Type[], [] as number[]];
      while (this.accept(",")) {
        if (this.is("integer") || integers.length > 0) integers.push(this.count());
        else types.push(this.type());
      }
      return targetType(name, types, integers);
    });
  }

  private namedType(): Type {
    const { type } = this.entryFor(keyOf(this));
    this.next();
    return type;
  }

  private entryFor(key: Key): NamedType {
    let entry = this.namedTypes.get(key);
    if (!entry)
      this.namedTypes.set(
        key,
        (entry = { type: opaqueStructType(typeof key === "number" ? "" : key), undefinedAt: this.start }),
      );
    return entry;
  }

  /** `%name = type ...` */
  typeDefinition(): void {
    const { start } = this;
    const wasUsed = this.namedTypes.has(keyOf(this));
    const entry = this.entryFor(keyOf(this));
    if (entry.undefinedAt === undefined) this.error("this type is defined twice", start, "name-conflict");
    entry.undefinedAt = undefined;
    this.next();
    this.expect("=");
    this.expectWord("type");
    const struct = entry.type as StructType;
    const isBody = this.is("{") || this.is("<");
    const body = this.acceptWord("opaque") ? undefined : this.type();
    if (body && !(isBody && body instanceof StructType)) {
      if (wasUsed) this.error("only a struct may be used before it is defined", start);
      entry.type = body;
      return;
    }
    if (body) struct.adoptBody(body.subtypes, body.packed);
    this.module.declaredTypes.add(struct);
    this.definedAt.set(struct, start);
  }

  /** Checks that every type is defined, and that none holds itself or nests too deep by way of later ones. */
  finishTypes(): void {
    for (const { undefinedAt } of this.namedTypes.values()) {
      if (undefinedAt !== undefined) this.error("this type is never defined", undefinedAt);
    }
    const depths = new Map<Type, number>();
    for (const [struct, at] of this.definedAt) {
      const measure = (type: Type, level: number): number => {
        let depth = depths.get(type);
        if (depth === 0) this.error(`${type} contains itself`, this.definedAt.get(type) ?? at, "invalid-type");
        if (level + (depth ?? 1) > limits.nesting)
          this.error(`types nest more than ${limits.nesting} deep`, at, "limit-exceeded");
        if (depth !== undefined) return depth;
        depths.set(type, 0);
        depth = 1 + type.subtypes.reduce((deepest, each) => Math.max(deepest, measure(each, level + 1)), 0);
        depths.set(type, depth);
        return depth;
      };
      measure(struct, 0);
    }
  }
}
