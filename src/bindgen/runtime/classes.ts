import type { CType } from "../../c/type.js";
import type { ClassFacts } from "./class-facts.js";
import { ClassInfo, ObjectState, type ClassRegistry } from "./class-info.js";
import { dynamicClassOf } from "./dynamic-class.js";
import { Enumeration } from "./enumerators.js";
import { KnownObjects } from "./identity.js";
import { Ownership } from "./lifetimes.js";
import { furnish } from "./members.js";
import type { CppObject } from "./objects.js";
import { memoized, overloaded, variants, type Method } from "./overloads.js";
import type { ShimCalls } from "./shim-calls.js";
import { subclassConstructor } from "./subclasses.js";

/** The classes and enums of one import. */
export class Classes implements ClassRegistry {
  readonly objects = new KnownObjects<ObjectState>();
  readonly dynamicClassOf: ClassRegistry["dynamicClassOf"];
  readonly named = memoized((name) => new ClassInfo(name, this));
  private readonly enumerations = new Map<string, Enumeration>();
  private readonly constructors = new Map<ClassInfo, Method>();
  private readonly subclasses = new WeakMap<object, ((args: unknown[]) => ObjectState) | undefined>();

  constructor(readonly calls: ShimCalls) {
    this.dynamicClassOf = calls.clang && dynamicClassOf;
  }

  enumeration(name: string, base: CType, isScoped: boolean, members: Record<string, number | bigint>): Enumeration {
    if (!this.enumerations.has(name)) this.enumerations.set(name, new Enumeration(name, base, isScoped, members));
    return this.enumerations.get(name) as Enumeration;
  }

  factsOf({ name }: ClassInfo): ClassFacts {
    return this.calls.clang?.answer<ClassFacts>(["class", name]) ?? {};
  }

  furnish(info: ClassInfo): void {
    furnish(info);
    variants.set(info.jsClass, {
      pick: (signature) => {
        const construct = variants.get(this.constructorOf(info))?.pick(signature) as Method;
        return (...args: unknown[]): CppObject => info.introduce(new info.jsClass(construct(...args)));
      },
    });
  }

  /** It gives the new object's state. */
  private constructorOf(info: ClassInfo): Method {
    const { name, facts } = info;
    if (this.constructors.has(info)) return this.constructors.get(info) as Method;
    if (!facts.constructors)
      throw new TypeError(`${name} cannot be constructed: it is abstract, or has no public constructor or destructor`);
    const construct = overloaded(this.calls, {
      name,
      overloads: facts.constructors(),
      callee: { kind: "constructor", scope: name, name: "" },
      construct(address, call) {
        const ownership = new Ownership(info.destroyer(address), info);
        call.adopt(ownership);
        return new ObjectState(info, address, ownership);
      },
    });
    this.constructors.set(info, construct);
    return construct;
  }

  construct(info: ClassInfo, target: ClassInfo["jsClass"], args: unknown[]): ObjectState {
    if (target === info.jsClass) return this.constructorOf(info)(...args) as ObjectState;
    if (!this.subclasses.has(target)) this.subclasses.set(target, subclassConstructor(info, target));
    const state = this.subclasses.get(target)?.(args) ?? (this.constructorOf(info)(...args) as ObjectState);
    state.isOfSubclass = true;
    return state;
  }
}
