// The classes of a generated folder, in TypeScript.
import type { ClassDescription } from "../../headers/cpp-classes.js";
import { CppReader } from "../../headers/cpp-reader.js";
import type { Generator } from "../generator.js";
import { block, docComment, key, literal, propertyTs, type TsSignature } from "../output.js";
import type { Accessors, OverloadSet } from "./overloads.js";

export class ClassDeclarations {
  /** Each class's own members, by name. */
  private readonly members = new Map<string, Map<string, string>>();
  private readonly constructors = new Map<string, readonly TsSignature[]>();

  constructor(private readonly g: Generator) {}

  private add(id: string, name: string, text: string): void {
    this.members.set(id, (this.members.get(id) ?? new Map<string, string>()).set(name, text));
  }

  addMethod(id: string, name: string, isStatic: boolean, { signatures }: OverloadSet): void {
    const head = `${isStatic ? "static " : ""}${key(name)}`;
    const forms = signatures.map(
      ({ params, result, comment }) => `${docComment(comment)}${head}(${params}): ${result};`,
    );
    this.add(id, head, forms.join("\n") || `${head}: t.Template;`);
  }

  addField(id: string, name: string, isStatic: boolean, { out, input, comment }: Accessors): void {
    const prefix = isStatic ? "static " : "";
    this.add(id, prefix + key(name), docComment(comment) + propertyTs(name, out, input, prefix));
  }

  addIterator(id: string, element: string): void {
    this.add(id, "[Symbol.iterator]", `[Symbol.iterator](): Iterator<${element}>;`);
  }

  setConstructors(id: string, signatures: readonly TsSignature[]): void {
    this.constructors.set(id, [...new Map(signatures.map((each) => [each.params, each])).values()]);
  }

  /** TypeScript has one base for a class, so each is declared with all that it inherits, and is tagged with its ancestors. */
  declare(local: string, description: ClassDescription | undefined): void {
    const ancestors = description
      ? CppReader.of(this.g.inquiry)
          .ancestry(description)
          .map(({ id }) => id)
      : [local];
    const members = new Map(ancestors.toReversed().flatMap((id) => [...(this.members.get(id) ?? [])]));
    const constructors = (this.constructors.get(ancestors[0]) ?? []).map(
      ({ params, comment }) => `${docComment(comment)}constructor(${params});`,
    );
    const lines = [
      `readonly [t.ancestors]: { ${ancestors.map((id) => `${literal(id)}: true`).join("; ")} };`,
      ...(constructors.length > 0 ? constructors : ["private constructor();"]),
      ...members.values(),
    ];
    const head = `declare ${description?.traits?.abstract ? "abstract " : ""}class ${local} extends t.CppObject {`;
    this.g.declarations.push(docComment(description?.comment) + block(head, lines, "}"));
  }
}
