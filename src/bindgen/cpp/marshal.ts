// Chooses how each C++ type gets through an entry, which can take only scalars and pointers: as a scalar, as a copy in
// a blob, or as the address of an object.
import type { ResolvedType } from "../../headers/model.js";
import { Unbindable } from "../../headers/type-terms.js";
import type { Generator } from "../generator.js";
import { withoutNull } from "../output.js";
import { isPassedDirectly, vaListTag } from "../shim-types.js";
import { containerMarshal } from "./containers.js";
import { functionMarshal } from "./script-calls.js";
import { bare, cppType, hasFixedParts, isCollection, standardKindOf, wireOf, type StandardKind } from "./spelling.js";
import type { Direction, Keep, Marshal, Marshalling } from "./wires.js";

/** What the marshaller needs of the classes. */
export interface ClassSource {
  /** The class's identifier in JavaScript. */
  localOf(type: ResolvedType): string;
  /** The entry that destroys one. */
  destroyerOf(type: ResolvedType): string;
  /** The option `templates` names it, so it is an object even if it could be a copy. */
  isListed(type: ResolvedType): boolean;
}

type Passing = "pointer" | "reference" | "moved" | "value";

/** The types that have just one value. Older versions of clang leave the namespace out of the first. */
const emptyTypes = ["std::nullptr_t", "nullptr_t", "std::monostate"];
const orderings = ["std::strong_ordering", "std::weak_ordering", "std::partial_ordering"];

/** Says how each C++ type crosses. */
export class Marshaller implements Marshalling {
  /** Something takes a `shared_ptr`, so an object from `new` must be able to become shared. */
  hasShared = false;

  constructor(
    readonly g: Generator,
    private readonly classes: ClassSource,
  ) {}

  /** The kind of standard type that it crosses as, if it is not simply an object. */
  private naturalKindOf(type: ResolvedType): StandardKind | undefined {
    const kind = standardKindOf(type);
    if (kind === "unique" || kind === "shared")
      return this.g.types.isClass(type.template?.args[0] as ResolvedType) ? kind : undefined;
    return kind === "string" || kind === "plain vector" || !this.classes.isListed(type) ? kind : undefined;
  }

  /** Whether a parameter that takes a plain value could also be given an object of its own class. */
  alsoTakesObject(type: ResolvedType): boolean {
    const kind = this.naturalKindOf(type.kind === "reference" ? (type.inner as ResolvedType) : type);
    return kind === "container" || kind === "function";
  }

  marshal(type: ResolvedType, direction: Direction, asObject = false): Marshal {
    const { types } = this.g;
    const inner = type.inner as ResolvedType;
    if (type.unreadable) throw new Unbindable(type.unreadable);
    if (type.kind === "reference") return this.reference(type, direction, asObject);
    if (type.kind === "pointer" && types.isClass(inner)) return this.object(inner, "pointer", direction);
    if (emptyTypes.includes(type.canonical)) return nothing(type);
    if (orderings.includes(type.canonical) && direction !== "argument") return ordering(type);
    if (!types.isClass(type)) return isPassedDirectly(type) ? this.scalar(type) : this.copied(type);
    const natural = asObject ? undefined : this.natural(type, direction);
    return natural ?? this.object(type, direction === "view" ? "reference" : "value", direction);
  }

  private scalar(type: ResolvedType): Marshal {
    const { types } = this.g;
    const wire = wireOf(type);
    const isVaList = type.kind === "pointer" && type.canonical.includes(vaListTag);
    const js =
      type.kind === "enum"
        ? `enum(${types.js(type)}, ${types.enumeration(type.canonical)})`
        : `value(${types.js(type)})`;
    return {
      js: `b.cpp.${js}`,
      wire,
      tsIn: types.ts(type, "in"),
      tsOut: types.ts(type, "out"),
      fromWire: (x) => (isVaList ? `(__builtin_va_list &)*(char *)${x}` : `(${bare(type)})${x}`),
      toWire: (x) => `(${wire})(${x})`,
      mayPoint: type.kind === "pointer",
    };
  }

  private copied(type: ResolvedType): Marshal {
    const { types } = this.g;
    if (type.size === undefined) throw new Unbindable(`it passes ${type.spelling} by value, which is only declared`);
    return {
      js: `b.cpp.copied(${types.js(type)})`,
      wire: "void *",
      tsIn: types.ts(type, "in"),
      tsOut: types.ts(type, "out"),
      fromWire: (x) => `*(${bare(type)} *)${x}`,
      toWire: (x) => `tsllvm::copied<${bare(type)}>(${x})`,
      isRequired: true,
      isVariable: true,
      mayPoint: type.kind === "record",
    };
  }

  /** A reference to what crosses as a copy. */
  private toCopy(type: ResolvedType, direction: Direction): Marshal {
    const inner = type.inner as ResolvedType;
    const marshal = this.marshal(inner, direction === "result" && !type.rvalue ? "view" : direction);
    const variable = (x: string, keep: Keep): string =>
      marshal.isVariable ? marshal.fromWire(x, keep) : keep(bare(inner), marshal.fromWire(x, keep));
    const fromWire = (x: string, keep: Keep): string =>
      type.rvalue ? `std::move(${variable(x, keep)})` : `static_cast<${cppType(type)}>(${variable(x, keep)})`;
    const js = type.rvalue && direction === "argument" ? `b.cpp.movable(${marshal.js})` : marshal.js;
    return { ...marshal, js, fromWire, isTemporary: true };
  }

  private toStandard(type: ResolvedType, direction: Direction): Marshal | undefined {
    const inner = type.inner as ResolvedType;
    const kind = this.naturalKindOf(inner);
    const isMutable = !inner.const && !type.rvalue;
    if (!kind || (kind === "function" && (isMutable || direction !== "argument"))) return undefined;
    if (direction !== "argument") {
      // What has elements that can be changed in place stays an object.
      const isLive = isMutable && kind === "container" && !hasFixedParts(inner);
      return isLive ? undefined : this.toCopy(type, direction);
    }
    if (kind === "unique" && inner.const) return this.lentPointer(inner);
    if (kind === "unique" && !type.rvalue) throw new Unbindable("it may change a unique_ptr through a reference");
    if (!isMutable) return this.toCopy(type, direction);
    if (!isCollection(inner)) {
      if (kind === "container") return undefined;
      throw new Unbindable(
        `it changes a ${inner.spelling} through a reference, and that crosses as a copy; name it in the option outputs`,
      );
    }
    const marshal = this.marshal(inner, "argument");
    const changed = { type: bare(inner), back: this.marshal(inner, "result") };
    return { ...marshal, js: `b.cpp.changed(${marshal.js})`, tsIn: changed.back.tsOut, changed, isTemporary: true };
  }

  private reference(type: ResolvedType, direction: Direction, asObject: boolean): Marshal {
    const { types } = this.g;
    const inner = type.inner as ResolvedType;
    if (types.isClass(inner)) {
      const standard = asObject ? undefined : this.toStandard(type, direction);
      return standard ?? this.object(inner, type.rvalue ? "moved" : "reference", direction);
    }
    if (inner.kind === "function" || inner.kind === "array")
      throw new Unbindable(`it has a reference to ${inner.spelling}`);
    const isResult = direction !== "argument";
    const holdsObject = inner.kind === "pointer" && types.isClass(inner.inner as ResolvedType);
    const isCopy = (inner.const || type.rvalue || (isResult && holdsObject)) && inner.size !== undefined;
    if (isCopy && (inner.kind !== "record" || !isResult)) return this.toCopy(type, direction);
    const pointer: ResolvedType = {
      ...type,
      kind: "pointer",
      size: 8,
      typedefs: [],
      inner: { ...inner, const: false },
    };
    return {
      js: `b.cpp.${isResult && inner.kind === "record" ? "part" : "required"}(${types.js(pointer)})`,
      wire: "void *",
      fromWire: (x) => `*(${bare(inner)} *)${x}`,
      toWire: (x) => `(void *)std::addressof(${x})`,
      tsIn: `NonNullable<${types.ts(pointer, "in")}>`,
      tsOut: withoutNull(types.ts(pointer, "out")),
      isRequired: true,
      mayPoint: true,
    };
  }

  /** The entry that destroys an object is compiled with any that makes one. */
  withDestroyer(type: ResolvedType, code: string): string {
    return `${code} /* ${this.classes.destroyerOf(type)} */`;
  }

  object(type: ResolvedType, how: Passing, direction: Direction, isConstVariable = false): Marshal {
    const local = this.classes.localOf(type);
    const orNull = how === "pointer" ? " | null" : "";
    const forms: Record<Passing, Pick<Marshal, "fromWire" | "toWire">> = {
      pointer: { fromWire: (x) => `(${cppType(type)} *)${x}`, toWire: (x) => `(void *)(${x})` },
      reference: { fromWire: (x) => `*(${cppType(type)} *)${x}`, toWire: (x) => `(void *)std::addressof(${x})` },
      moved: { fromWire: (x) => `std::move(*(${cppType(type)} *)${x})`, toWire: (x) => this.newObject(type, x) },
      value: { fromWire: (x) => `tsllvm::passed<${bare(type)}>(${x})`, toWire: (x) => this.newObject(type, x) },
    };
    const isConst = isConstVariable || (type.const && how !== "value" && direction === "argument");
    const flags = [isConst, isConstVariable].filter(Boolean).map(String);
    const args = [local, `"${how}"`, ...flags];
    return {
      ...forms[how],
      js: `b.cpp.object(${args.join(", ")})`,
      isObject: true,
      wire: "void *",
      isRequired: how !== "pointer",
      mayPoint: true,
      tsIn: `t.Is<${local}>${orNull}`,
      tsOut: local + orNull,
    };
  }

  private newObject(type: ResolvedType, value: string): string {
    return this.withDestroyer(type, `(void *)new ${bare(type)}(${value})`);
  }

  /** A `const unique_ptr &` is only looked at, so the object stays with its owner. */
  private lentPointer(type: ResolvedType): Marshal {
    const pointer = this.object(type.template?.args[0] as ResolvedType, "pointer", "argument");
    const lent = `tsllvm::Lent<${bare(type)}>`;
    return {
      ...pointer,
      fromWire: (x, keep) => `${keep(lent, `{${pointer.fromWire(x, keep)}}`)}.held`,
      isTemporary: true,
    };
  }

  private smartPointer(type: ResolvedType, kind: "unique" | "shared", direction: Direction): Marshal {
    const pointee = type.template?.args[0] as ResolvedType;
    if (kind === "unique" && direction === "view")
      return {
        ...this.object(pointee, "pointer", direction),
        toWire: (x) => `(void *)(${x}).get()`,
        isTemporary: true,
      };
    const local = this.classes.localOf(pointee);
    const common = { wire: "void *", tsIn: `t.Is<${local}> | null`, tsOut: `${local} | null`, mayPoint: true };
    if (kind === "unique") {
      const fromWire = (x: string): string => `${bare(type)}((${cppType(pointee)} *)${x})`;
      const toWire = (x: string): string => this.withDestroyer(pointee, `(void *)(${x}).release()`);
      return { ...common, js: `b.cpp.unique(${local})`, fromWire, toWire };
    }
    this.hasShared = true;
    const fromWire = (x: string): string => `tsllvm::toShared<${cppType(pointee)}>(${x})`;
    return { ...common, js: `b.cpp.shared(${local}, true)`, fromWire, toWire: (x) => `tsllvm::fromShared(${x})` };
  }

  private natural(type: ResolvedType, direction: Direction): Marshal | undefined {
    const kind = this.naturalKindOf(type);
    if (kind === undefined) return undefined;
    if (kind === "unique" || kind === "shared") return this.smartPointer(type, kind, direction);
    if (kind === "function" && direction !== "argument") return undefined;
    // One whose elements cannot cross can still be an object.
    return this.g.attempt("type", undefined, () =>
      kind === "function" ? functionMarshal(this, type) : containerMarshal(this, type, direction),
    );
  }
}

function nothing(type: ResolvedType): Marshal {
  return {
    js: "b.cpp.nothing",
    wire: "void *",
    tsIn: "null",
    tsOut: "null",
    fromWire: () => (type.kind === "record" ? "std::monostate()" : "nullptr"),
    toWire: (x) => `((void)(${x}), (void *)0)`,
  };
}

/** What `<=>` gives, as the number that `sort` wants. */
function ordering(type: ResolvedType): Marshal {
  return {
    js: "b.cpp.value(c.double)",
    wire: "double",
    tsIn: "number",
    tsOut: "number",
    fromWire: String,
    toWire: (x) =>
      `[](${bare(type)} order) { return order < 0 ? -1 : order > 0 ? 1 : order == 0 ? 0 : __builtin_nan(""); }(${x})`,
  };
}
