import type { Inquiry } from "../headers/inquiry.js";
import type { DeclarationBase } from "../headers/model.js";
import { Unbindable } from "../headers/type-terms.js";
import type { TranslationUnit } from "../headers/unit.js";
import type { BindingOptions, BindingReport } from "./options.js";
import { Identifiers, OutputScope, block, docComment, exportName, type Item, type TsSignature } from "./output.js";
import type { Selection } from "./select.js";
import type { Shim } from "./shim.js";

type Skipped = BindingReport["skipped"][number];

/** A declaration can be bound only where clang is at hand, and so not in a generated folder. */
export class NeedsClang extends Unbindable {}

/** The bindings that are being written: what they are made from, and the JavaScript, TypeScript and report so far. */
export class Draft {
  readonly isCpp: boolean;
  readonly identifiers = new Identifiers();
  readonly root = new OutputScope();
  /** JavaScript statements, in the order that they must run. */
  readonly statements: string[] = [];
  /** The statements that give C++ classes their members. They may use any type as they run, so they come last. */
  readonly classDefinitions: string[] = [];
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
  /** The items of `report.skipped` that `importHeader` could bind. */
  readonly skippedWithoutClang = new Set<Skipped>();
  /** Work that has been put off, so that types that refer to each other need no recursion. */
  readonly pending: (() => void)[] = [];
  /** The JavaScript of the object that gets the top level's names. */
  rootJs = "{}";
  /** The macros that were bound as fields. */
  readonly fieldMacros = new Set<string>();
  /** Something has been left for clang to settle when it is used. */
  asksLater = false;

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

  /** What comes before a definition in the shim, so that its symbol has its plain name. */
  get linkage(): string {
    return this.isCpp ? 'extern "C" ' : "";
  }

  private skip(skipped: Skipped, needsClang: boolean): void {
    this.report.skipped.push(skipped);
    if (needsClang) this.skippedWithoutClang.add(skipped);
  }

  /** Lists a template that has no instance to bind. */
  skipTemplate(name: string, reason: string): void {
    this.skip({ kind: "template", name, reason }, true);
  }

  /** Runs `bind`, and lists the declaration as skipped if it cannot be bound. With no `name`, it is not listed. */
  attempt<Result>(kind: Skipped["kind"], name: string | undefined, bind: () => Result): Result | undefined {
    try {
      return bind();
    } catch (error) {
      if (!(error instanceof Unbindable)) throw error;
      if (name !== undefined) this.skip({ kind, name, reason: error.message }, error instanceof NeedsClang);
      return undefined;
    }
  }

  /** Offers an item, unless something has its name already. */
  offer(scope: readonly string[], name: string, item: Item): boolean {
    const { items } = this.root.at(scope);
    if (items.has(exportName(name))) return false;
    items.set(exportName(name), item);
    return true;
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
