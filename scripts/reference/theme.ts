// The layout of the reference: a heading for each export and method, and one table for an export's properties.
import { DeclarationReflection, ReflectionKind, type Comment, type Reflection, type SomeType } from "typedoc";
import { MarkdownThemeContext } from "typedoc-plugin-markdown";
import { commentOf, mentionedIn, signaturesOf, typesIn, valueTypeOf, type Surface } from "./model.js";
import { pages, type Page } from "./pages.js";
import {
  anchorOf,
  isComputed,
  spellDefinition,
  spellOptionalType,
  spellSignature,
  spellType,
  spellTypeParameters,
  titleOf,
} from "./spelling.js";

const paragraphs = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join("\n\n");
const codeBlock = (code: string): string => `\`\`\`ts\n${code}\n\`\`\``;
const isMethod = (member: DeclarationReflection): boolean => signaturesOf(member).length > 0;

function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const cell = (text: string): string =>
    text.replace(/\n+- /g, "<br>- ").replace(/\s+/g, " ").replaceAll("|", "\\|").trim();
  return [head, head.map(() => "---"), ...rows].map((row) => `| ${row.map(cell).join(" | ")} |`).join("\n");
}

/** An export with more methods than this gets a list of links to them. */
const mostUnlistedMethods = 10;

const groups = [
  { title: "Functions", kind: ReflectionKind.Function },
  { title: "Classes", kind: ReflectionKind.Class },
  { title: "Values", kind: ReflectionKind.Variable },
  { title: "Types", kind: ReflectionKind.Interface | ReflectionKind.TypeAlias },
];

const imports: Record<Page["entryPoint"], string> = {
  tsllvm: "Import these from `tsllvm`.",
  "tsllvm/ir": "Import these from `tsllvm`, or from `tsllvm/ir`, which needs neither LLVM nor Node.",
  "tsllvm/testing": "Import these from `tsllvm/testing`.",
};

const introduction = `# API reference

These pages list everything that tsllvm exports. \`npm run api -- --update\` writes them from the doc comments, which are
also what an editor shows. In an example, \`// =>\` is followed by the value of its line, and the tests check that value.

Signatures leave out the constraints on type parameters, and \`…\` stands for types that tsc works out for you.`;

/** Renders one page. */
export class ReferenceContext extends MarkdownThemeContext {
  constructor(
    private readonly surface: Surface,
    ...rest: ConstructorParameters<typeof MarkdownThemeContext>
  ) {
    super(...rest);
    this.templates = {
      ...this.templates,
      reflection: ({ model }) => (model.isProject() ? this.renderIndex() : this.renderPage(model)),
    };
  }

  /** A member that has no heading of its own is reached by that of its owner. */
  override urlTo(target: Reflection): string {
    let entry = target;
    while (entry.parent && !entry.parent.kindOf(ReflectionKind.Module)) entry = entry.parent;
    if (!(entry instanceof DeclarationReflection) || !entry.parent) return "";
    const method = this.surface.membersOf(entry).find((member) => isMethod(member) && member.name === target.name);
    const file = entry.parent === this.page.model ? "" : `${entry.parent.name}.md`;
    return `${file}#${anchorOf(method ? this.methodTitle(entry, method) : titleOf(entry))}`;
  }

  private renderIndex(): string {
    const rows = pages.map(({ name, title, entryPoint, summary }) => [
      `[${title}](${name}.md)`,
      `\`${entryPoint}\``,
      summary,
    ]);
    return paragraphs(introduction, table(["Page", "Entry point", "What it is for"], rows));
  }

  private renderPage({ name, children = [] }: DeclarationReflection): string {
    const { title, summary, entryPoint } = pages.find((page) => page.name === name) as Page;
    const sorted = children.toSorted((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
    const sections = groups
      .map((group) => ({ ...group, entries: sorted.filter((entry) => entry.kindOf(group.kind)) }))
      .filter(({ entries }) => entries.length > 0);
    return paragraphs(
      `# ${title}`,
      `${summary} ${imports[entryPoint]} This page is part of the [API reference](README.md).`,
      sections.map(({ title, entries }) => `- **${title}:** ${this.links(entries)}`).join("\n"),
      ...sections.flatMap(({ entries }) => entries.map((entry) => this.renderEntry(entry))),
    );
  }

  private renderEntry(entry: DeclarationReflection): string {
    const members = this.surface.membersOf(entry);
    const properties = members.filter((member) => !isMethod(member));
    const methods = members.filter(isMethod);
    const bases = this.surface.basesOf(entry);
    const isFunction = entry.kindOf(ReflectionKind.Function);
    return paragraphs(
      `## ${titleOf(entry)}`,
      isFunction ? this.renderSignatures(entry.name, entry) : this.renderDefinition(entry, members.length > 0),
      !this.surface.exported.has(entry) && "This type is not exported by name.",
      bases.length > 0 && `It also has the members of ${this.links(bases)}.`,
      properties.length > 0 &&
        table(
          ["Property", "Type", "Description"],
          properties.map((property) => this.propertyRow(property)),
        ),
      this.seeAlso(properties.map(valueTypeOf), entry),
      methods.length > mostUnlistedMethods && `**Methods:** ${this.links(methods)}`,
      ...methods.map((method) => {
        const title = this.methodTitle(entry, method);
        const name = method.kindOf(ReflectionKind.Constructor) ? title : method.name;
        return paragraphs(`### ${title}`, this.renderSignatures(name, method));
      }),
    );
  }

  private methodTitle(owner: DeclarationReflection, method: DeclarationReflection): string {
    if (method.kindOf(ReflectionKind.Constructor)) return `new ${owner.name}`;
    // TypeDoc names a method such as [Symbol.iterator] "[iterator]".
    return method.name.startsWith("[")
      ? `${owner.name}\\[Symbol.${method.name.slice(1)}`
      : `${owner.name}.${method.name}`;
  }

  private renderDefinition(entry: DeclarationReflection, hasMembers: boolean): string {
    const { name, type } = entry;
    const head = entry.kindOf(ReflectionKind.Variable)
      ? `const ${name}:`
      : `type ${name}${spellTypeParameters(entry)} =`;
    const isShown = type !== undefined && !hasMembers && !isComputed(type);
    return paragraphs(
      isShown && codeBlock(spellDefinition(head, type)),
      entry.signatures && codeBlock(entry.signatures.map((signature) => spellSignature("", signature)).join("\n")),
      this.renderComment(entry.comment),
      isShown && this.seeAlso([type], entry),
    );
  }

  private renderSignatures(name: string, callable: DeclarationReflection): string {
    const signatures = signaturesOf(callable);
    const comments = [callable, ...signatures].map(({ comment }) => this.renderComment(comment));
    return paragraphs(
      codeBlock(signatures.map((each) => spellSignature(name.replace("[", "[Symbol."), each)).join("\n")),
      ...new Set(comments),
      this.seeAlso(signatures.flatMap(typesIn), callable),
    );
  }

  private propertyRow(property: DeclarationReflection): string[] {
    const type = valueTypeOf(property);
    const { isOptional, isStatic } = property.flags;
    const name = `${isStatic ? "static " : ""}${property.name}${isOptional ? "?" : ""}`;
    const summary = this.helpers.getCommentParts(commentOf(property)?.summary ?? []);
    return [`\`${name}\``, `\`${isOptional ? spellOptionalType(type) : spellType(type)}\``, summary];
  }

  private renderComment(comment: Comment | undefined): string | undefined {
    return comment && this.partials.comment(comment).trim();
  }

  /** Code blocks cannot hold links, so the types in one are linked below it. A method links to interfaces alone. */
  private seeAlso(types: readonly (SomeType | undefined)[], from: DeclarationReflection): string | false {
    const kinds = from.kindOf(ReflectionKind.Method) ? ReflectionKind.Interface : ReflectionKind.All;
    const entries = mentionedIn(types).filter(
      (each) => this.surface.entries.has(each) && each.kindOf(kinds) && each !== from && each !== from.parent,
    );
    return entries.length > 0 && `See ${this.links(entries)}.`;
  }

  private links(entries: readonly DeclarationReflection[]): string {
    return entries.map((entry) => `[${entry.name.replace(/[[\]]/g, "")}](${this.urlTo(entry)})`).join(", ");
  }
}
