// Finds how to call each function that a program meets.
import { wrongArgumentCount } from "../../ir/wording.js";
import type { JsFunction } from "../../runtime/callback.js";
import { nativeCodeOf } from "../../runtime/native-code.js";
import { invoke, type Callee } from "../hir/core.js";
import type { HirFunction, Settings } from "../hir/graph.js";
import type { Site } from "../hir/source.js";
import type { Enclosure } from "./body.js";
import { builtinAt } from "./builtins.js";
import { nativeRoutine } from "./c-values.js";
import { isCallee } from "./calls.js";
import type { Captures } from "./captures.js";
import { isPrivate } from "./classes.js";
import type { Constructor } from "./constructing.js";
import { asDeclared, type ResultType, type ValueType } from "./declared-types.js";
import { standIns, type Builtin, type Frontend } from "./emit.js";
import { FreeNames, type Imports } from "./free-names.js";
import { buildFunction } from "./functions.js";
import { bufferBuiltin } from "./node-buffers.js";
import { noPromise, promisedBy, type Promised } from "./promised-fields.js";
import { pathOf, prototypeChain } from "./realms.js";
import { textOf } from "./surroundings.js";
import { isClassNode, isFunctionNode, isNativeSource, type Node } from "./syntax.js";
import { unitOf, type SourceUnit } from "./units.js";

/** A function as it was given to the compiler. */
export interface Origin {
  readonly fn: JsFunction;
  readonly params: readonly ValueType[] | undefined;
  readonly returns: ResultType | undefined;
  readonly imports: Imports;
}

/** What each compiled function was made from, so that another can call it. */
export const origins = new WeakMap<object, Origin>();

function privateNamesOf(node: Node): string[] {
  if (!isClassNode(node)) return [];
  return node.body.body.flatMap((each) =>
    each.type !== "StaticBlock" && isPrivate(each) ? (each.key as { name: string }).name : [],
  );
}

class SourceFunction implements Constructor {
  readonly name: string;
  readonly site: Site;

  constructor(
    private readonly enclosure: Enclosure,
    private readonly node: Node,
  ) {
    const { unit } = enclosure;
    this.name = (node === unit.root ? unit.source.name : (node as { id?: { name: string } }).id?.name) || "anonymous";
    this.site = unit.siteOf(node);
  }

  get isConstructor(): boolean {
    const { node, enclosure } = this;
    if (isClassNode(node)) return true;
    if (node === enclosure.unit.root) return Object.hasOwn(enclosure.names.fn, "prototype");
    // Most inner functions are never constructed, and so go without a prototype.
    return node.type !== "ArrowFunctionExpression" && isUsedAsClass(enclosure.unit, node);
  }

  get flaw(): string | undefined {
    const names = this.ancestors.flatMap(({ node }) => privateNamesOf(node));
    const repeated = privateNamesOf(this.node).find((name) => names.includes(name));
    return repeated && `a class and its parent that both have #${repeated} are not compiled; rename one`;
  }

  build(count: number | "array"): HirFunction {
    return buildFunction(this.enclosure, this.node, this.name, this.site, count);
  }

  promisedFields(hasAccessor: (field: string) => boolean): readonly string[] {
    return this.promise(hasAccessor).fields;
  }

  /** The classes that a class which exists now extends, the nearest first. */
  private get ancestors(): SourceFunction[] {
    const { unit, names, front } = this.enclosure;
    if (this.node !== unit.root || !isClassNode(this.node)) return [];
    const parents = prototypeChain(names.fn)
      .slice(1)
      .filter((each) => typeof each === "function");
    return parents.map((each) => front.resolve(each as JsFunction)).filter((each) => each instanceof SourceFunction);
  }

  private promise(hasAccessor: (field: string) => boolean): Promised {
    const { node, enclosure } = this;
    if (!isFunctionNode(node) && !isClassNode(node)) return noPromise;
    const { unit } = enclosure;
    const isAccessor = (each: Node): boolean => "kind" in each && (each.kind === "get" || each.kind === "set");
    const mayBeAccessor = (field: string): boolean =>
      unit.nodes.some(
        (each) => isAccessor(each) && "key" in each && (each.key.type !== "Identifier" || each.key.name === field),
      );
    return promisedBy(
      node,
      () => this.ancestors[0]?.promise(hasAccessor) ?? noPromise,
      node === unit.root ? hasAccessor : mayBeAccessor,
    );
  }
}

/** A function can make instances only if it uses `this`, or if its source speaks of prototypes. */
function isUsedAsClass(unit: SourceUnit, node: Node): boolean {
  const usesThis = (unit.parameterScopeOf(node).bindings.get("this")?.reads.length ?? 0) > 0;
  return usesThis || unit.source.text.includes("prototype");
}

export class SourceFrontend implements Frontend {
  private readonly targets = new Map<object, Builtin | Callee>();
  private readonly allImports: Imports[] = [];

  constructor(
    readonly settings: Settings,
    readonly captures: Captures,
  ) {}

  /** A function that was given to the compiler, with its own `imports`. */
  resolveOrigin({ fn, imports }: Origin): Builtin | Callee {
    if (!this.allImports.includes(imports)) this.allImports.push(imports);
    const known = this.targets.get(fn);
    if (known && !isCallee(known)) return known;
    const target = this.builtinFor(fn) ?? this.calleeFor(fn, imports, false);
    if (!known) this.targets.set(fn, target);
    return target;
  }

  resolve(fn: JsFunction): Builtin | Callee {
    if (!this.targets.has(fn)) this.targets.set(fn, this.builtinFor(fn) ?? this.calleeFor(fn, {}, false));
    return this.targets.get(fn) as Builtin | Callee;
  }

  resolveMethod(fn: JsFunction): Callee {
    if (!this.targets.has(fn)) this.targets.set(fn, this.calleeFor(fn, {}, true));
    return this.targets.get(fn) as Callee;
  }

  private builtinFor(fn: JsFunction): Builtin | undefined {
    const [origin, code, path] = [origins.get(fn), nativeCodeOf(fn), pathOf(fn)];
    if (origin) return this.compiled(origin);
    if (code) return nativeRoutine(code);
    if (standIns.has(fn)) return standIns.get(fn);
    if (!isNativeSource(textOf(fn))) return bufferBuiltin(fn);
    if (path !== undefined || !fn.name.startsWith("bound ")) return (path !== undefined && builtinAt(path, fn)) || {};
    return { call: (cx) => cx.refuse("no-source", "a bound function has no source; call the original") };
  }

  private calleeFor(fn: JsFunction, own: Imports, isLibrary: boolean): Callee {
    const unit = unitOf(fn, isLibrary);
    const callees = new Map<Node, Callee>();
    const calleeOf = (node: Node): Callee => {
      if (!callees.has(node)) callees.set(node, new SourceFunction(enclosure, node));
      return callees.get(node) as Callee;
    };
    const enclosure: Enclosure = {
      unit,
      front: this,
      names: new FreeNames(fn, unit, { own, others: this.allImports }),
      calleeOf,
    };
    return calleeOf(unit.root);
  }

  /** A function that has been compiled is compiled again from its source, and keeps its declared types. */
  private compiled(origin: Origin): Builtin {
    const { fn, params, returns } = origin;
    let target: Builtin | Callee | undefined;
    const call: Builtin["call"] = (cx, self, given) => {
      target ??= this.resolveOrigin(origin);
      if (params && given.length < params.length)
        return cx.refuse("type-mismatch", wrongArgumentCount(fn.name, params.length, given.length));
      const args = params?.map((type, index) => asDeclared(cx, type, given[index])) ?? given;
      const result = isCallee(target)
        ? cx.add(invoke, [cx.constant(fn), self, ...args], { callee: target })
        : target.call?.(cx, self, args);
      if (!result) return cx.refuse("no-source", "this function has no source");
      return returns === undefined ? result : asDeclared(cx, returns, result);
    };
    return { call };
  }
}
