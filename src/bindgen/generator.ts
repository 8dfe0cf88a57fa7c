import type { Inquiry } from "../headers/inquiry.js";
import type { DeclarationBase } from "../headers/model.js";
import { Unbindable } from "../headers/type-terms.js";
import type { TranslationUnit } from "../headers/unit.js";
import type { Wanted } from "./cpp/binder.js";
import type { BindingOptions, BindingReport } from "./options.js";
import { Identifiers, OutputScope, block, docComment, exportName, type Item } from "./output.js";
import type { Selection } from "./select.js";
import type { Shim } from "./shim.js";
import { TypeWriter } from "./type-writer.js";

/** What the passes share, and what they have made so far. */
export class Generator {
  readonly isCpp: boolean;
  readonly identifiers = new Identifiers();
  readonly root = new OutputScope();
  /** JavaScript statements, in the order that they must run. */
  readonly statements: string[] = [];
  readonly declarations: string[] = [];
  readonly report: BindingReport = {
    files: [],
    routines: [],
    types: [],
    variables: [],
    constants: [],
    calls: [],
    skipped: [],
  };
  /** Work that has been put off, so that types that refer to each other need no recursion. */
  readonly pending: (() => void)[] = [];
  /** The names of a C++ header. */
  wanted: Wanted[] = [];
  /** The JavaScript of the object that gets the top level's names. */
  rootJs = "{}";
  /** The macros that were bound as fields. */
  readonly fieldMacros = new Set<string>();
  /** Something has been left for clang to settle when it is used. */
  asksLater = false;
  readonly types: TypeWriter = new TypeWriter(this);

  constructor(
    readonly inquiry: Inquiry,
    readonly options: BindingOptions,
    readonly selection: Selection,
    readonly shim: Shim,
    /** The bindings will have clang at hand, as those of a generated folder will not. */
    readonly canAskLater: boolean,
  ) {
    this.isCpp = inquiry.language === "c++";
  }

  get unit(): TranslationUnit {
    return this.inquiry.unit;
  }

  finishPending(): void {
    for (let work; (work = this.pending.shift());) work();
  }

  /** Runs `bind`, and lists the declaration as skipped if it cannot be bound. */
  attempt<Result>(
    kind: BindingReport["skipped"][number]["kind"],
    name: string | undefined,
    bind: () => Result,
  ): Result | undefined {
    try {
      return bind();
    } catch (error) {
      if (!(error instanceof Unbindable)) throw error;
      if (name !== undefined) this.report.skipped.push({ kind, name, reason: error.message });
      return undefined;
    }
  }

  /** Offers an item, unless something has its name already. */
  offer(scope: readonly string[], name: string, item: Item): boolean {
    const { items } = this.root.at(scope);
    return !items.has(exportName(name)) && Boolean(items.set(exportName(name), item));
  }

  /** C's tags have a name space of their own. */
  offerTag(kind: "structs" | "unions" | "enums", name: string, item: Item): void {
    if (!this.root.children.has(kind)) this.root.children.set(kind, new OutputScope());
    this.root.children.get(kind)?.items.set(exportName(name), item);
  }

  /** Offers a value of the TypeScript type `type`. */
  offerValue(
    { scope, name, comment }: Pick<DeclarationBase, "scope" | "name" | "comment">,
    js: string,
    type: string,
  ): boolean {
    if (this.root.at(scope).items.has(exportName(name))) return false;
    const local = this.identifiers.take([...scope, name].join("_"));
    this.declarations.push(`${docComment(comment)}declare const ${local}: ${type};`);
    return this.offer(scope, name, { js, local });
  }

  /** Offers a function with these TypeScript signatures. */
  offerFunction(scope: readonly string[], name: string, js: string, signatures: readonly TsSignature[]): boolean {
    if (this.root.at(scope).items.has(exportName(name))) return false;
    const local = this.identifiers.take([...scope, name].join("_"));
    const forms = signatures.map(
      ({ generics = "", params, result, comment }) =>
        `${docComment(comment)}declare function ${local}${generics}(${params}): ${result};`,
    );
    const asyncForms = signatures.map(
      ({ generics = "", params, result }) => `function async${generics}(${params}): Promise<${result}>;`,
    );
    this.declarations.push([...forms, block(`declare namespace ${local} {`, asyncForms, "}")].join("\n"));
    return this.offer(scope, name, { js, local });
  }
}

export interface TsSignature {
  /** Such as `<T>`. */
  generics?: string;
  params: string;
  result: string;
  comment?: string;
}

/** Names for parameters, which may have none in C, or one that TypeScript does not allow. */
export function parameterNames(params: readonly { name: string }[]): string[] {
  const identifiers = new Identifiers();
  return params.map(({ name }, index) => (/^[bct]$/.test(name) ? name : identifiers.take(name || `arg${index + 1}`)));
}
