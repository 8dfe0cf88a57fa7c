// Makes the API reference from the doc comments, with TypeDoc.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import {
  Application,
  Converter,
  DeclarationReflection,
  ReflectionKind,
  TSConfigReader,
  type ProjectReflection,
  type Reflection,
  type TypeDocOptions,
} from "typedoc";
import { MarkdownTheme, type MarkdownPageEvent, type PluginOptions } from "typedoc-plugin-markdown";
import { withTempFolder } from "../../toolchain/cleanup.js";
import { spellOutStrings, tidyLiteralUnions } from "./literal-unions.js";
import { Surface, commentOf } from "./model.js";
import { pages } from "./pages.js";
import { anchorOf } from "./spelling.js";
import { ReferenceContext } from "./theme.js";

/** The text of each file of the reference by its name, and what is wrong with the comments. */
export interface Reference {
  files: Map<string, string>;
  problems: string[];
}

const options: TypeDocOptions & PluginOptions = {
  // tsllvm has all of tsllvm/ir, and tsllvm/bindings is for generated code alone.
  entryPoints: ["src/index.ts", "src/testing/index.ts"],
  tsconfig: "tsconfig.build.json",
  plugin: ["typedoc-plugin-markdown", "typedoc-plugin-missing-exports"],
  theme: "reference",
  router: "module",
  readme: "none",
  sort: ["source-order"],
  disableSources: true,
  excludeExternals: true,
  excludeInternal: true,
  excludeProtected: true,
  // tsc runs in the same lint.
  skipErrorChecking: true,
  logLevel: "Warn",
};

/** Moves each entry to a module of its page's name, since TypeDoc writes a file for each module. */
function arrangeInPages(project: ProjectReflection, surface: Surface): void {
  const modules = pages.map(({ name }) => new DeclarationReflection(name, ReflectionKind.Module, project));
  for (const entry of surface.entries) {
    const path = project.getSymbolIdFromReflection(entry)?.packagePath ?? "";
    const index = pages.findIndex(({ folders }) => folders.some((folder) => path.startsWith(folder)));
    if (index < 0) throw new Error(`No page of the reference takes ${entry.name}, which is in ${path}`);
    entry.parent = modules[index];
    modules[index].addChild(entry);
  }
  for (const module of modules) project.registerReflection(module, undefined, undefined);
  project.children = project.childrenIncludingDocuments = modules;
}

function uncommentedMembers(surface: Surface): string[] {
  return [...surface.entries].flatMap((entry) =>
    surface
      .membersOf(entry)
      // One such as `kind: "enum"` says all that there is to say.
      .filter((member) => !commentOf(member) && member.type?.type !== "literal")
      .map((member) => `${entry.name}.${member.name} has no doc comment`),
  );
}

function brokenLinks(files: ReadonlyMap<string, string>): string[] {
  const withoutCode = (text: string): string => text.replace(/^```.*?^```/gms, "").replace(/`[^`\n]*`/g, "");
  const problems: string[] = [];
  const targets = new Set(files.keys());
  for (const [name, text] of files) {
    for (const [, title] of withoutCode(text).matchAll(/^#+ (.*)/gm)) {
      const target = `${name}#${anchorOf(title)}`;
      if (targets.has(target)) problems.push(`Two headings of the reference have the anchor ${target}`);
      targets.add(target);
    }
  }
  for (const [name, text] of files) {
    for (const [, link] of withoutCode(text).matchAll(/\]\(([^):]*)\)/g)) {
      if (!targets.has(link.startsWith("#") ? name + link : link)) problems.push(`${name} has a broken link: ${link}`);
    }
  }
  return problems;
}

export async function generateReference(): Promise<Reference> {
  const app = await Application.bootstrapWithPlugins(options, [new TSConfigReader()]);
  const exported = new Set<DeclarationReflection>();
  // This runs first, before the plugin adds the types that exports mention.
  app.converter.on(
    Converter.EVENT_RESOLVE_BEGIN,
    ({ project }) => project.children?.forEach((module) => module.children?.forEach((entry) => exported.add(entry))),
    Infinity,
  );
  app.converter.on(Converter.EVENT_CREATE_DECLARATION, spellOutStrings);
  const project = await app.convert();
  if (!project) throw new Error("TypeDoc could not read the source");
  tidyLiteralUnions(project, exported);
  const surface = new Surface(exported);
  arrangeInPages(project, surface);

  class ReferenceTheme extends MarkdownTheme {
    override getRenderContext(page: MarkdownPageEvent<Reflection>): ReferenceContext {
      return new ReferenceContext(surface, this, page, app.options);
    }
  }
  app.renderer.defineTheme("reference", ReferenceTheme);
  const files = await withTempFolder(async (folder) => {
    await app.outputs.writeOutput({ name: "markdown", path: folder }, project);
    return new Map(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]));
  });
  const problems = [...brokenLinks(files), ...uncommentedMembers(surface)];
  if (app.logger.hasWarnings() || app.logger.hasErrors()) problems.push("TypeDoc has complained, above");
  return { files, problems };
}
