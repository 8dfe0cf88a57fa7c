// Whether a variable of a script can be assigned again, also where it is imported from another module.
import { existsSync, realpathSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Identifier, ImportDeclaration, Literal } from "acorn";
import { inspector, type Script } from "./inspector.js";
import type { Binding, Use } from "./scopes.js";
import { scriptOf } from "./scripts.js";
import { namesInPattern, type Node } from "./syntax.js";

/** It runs at most once for each time that the variable is made. */
const runsOnce = ({ scope }: Use, binding: Binding): boolean =>
  scope.owner === binding.scope.owner && scope.loop === binding.scope.loop;

/** At most one thing ever gives it a value, so one that is not `undefined` is final. */
export function isSetOnce(binding: Binding): boolean {
  const { kind, declaration, writes, scope } = binding;
  if (kind === "const") return true;
  if (scope.isDynamic) return false;
  const startsUndefined = kind === "var" || (declaration.type === "VariableDeclarator" && !declaration.init);
  return writes.length <= Number(startsUndefined) && writes.every((write) => runsOnce(write, binding));
}

const nameIn = (node: Identifier | Literal): string => (node.type === "Identifier" ? node.name : String(node.value));

/** Where a package really is, since its place in node_modules may be a link. */
function packageUrl(specifier: string, { url }: Script): string | undefined {
  if (!url.startsWith("file:")) return undefined;
  const name = specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
  const folders = createRequire(url).resolve.paths(name) ?? [];
  const folder = folders.map((each) => join(each, name)).find(existsSync);
  return folder && `${pathToFileURL(realpathSync(folder)).href}/`;
}

function matcherFor(specifier: string, importer: Script): (url: string) => boolean {
  const stem = (url: string): string => url.replace(/(\.\w+)?(\?.*)?$/, "");
  if (/^[./]|:/.test(specifier)) {
    const wanted = URL.canParse(specifier, importer.url) && stem(new URL(specifier, importer.url).href);
    return (url) => url === specifier || stem(url) === wanted;
  }
  const folder = packageUrl(specifier, importer);
  return (url) => folder !== undefined && url.startsWith(folder);
}

/**
 * The loaded modules that a specifier may mean. Only Node's loader knows which one does, so it may give too many.
 * What is imported from CommonJS is a copy, which never changes.
 */
function modulesFor(specifier: string, importer: Script): Script[] {
  if (isBuiltin(specifier)) return [];
  const [scripts, matches] = [[...(inspector()?.allScripts().values() ?? [])], matcherFor(specifier, importer)];
  const likely = scripts.filter(({ url }) => matches(url));
  return (likely.length > 0 ? likely : scripts).filter(({ isModule }) => isModule);
}

/** Whether any module that `specifier` may mean exports `name` as a variable that can change. */
function exportMayChange(specifier: string, name: string, importer: Script, seen = new Set<string>()): boolean {
  return modulesFor(specifier, importer).some((script) => {
    const key = `${script.id} ${name}`;
    if (seen.has(key)) return false;
    seen.add(key);
    const text = inspector()?.textOf(script.id) as string;
    if (!text.includes(name) && !/export\s*[*/]/.test(text)) return false;
    const parsed = scriptOf(script.id);
    if (!parsed) return true;
    const localMayChange = (local: string): boolean => {
      const binding = parsed.resolution.scopes.get(parsed.program)?.find(local);
      if (binding?.kind === "import") return importMayChange(binding, script, seen);
      return binding !== undefined && !isSetOnce(binding);
    };
    return parsed.program.body.some((node) => {
      if (node.type === "ExportAllDeclaration")
        return !node.exported && exportMayChange(nameIn(node.source), name, script, seen);
      if (node.type !== "ExportNamedDeclaration") return false;
      if (node.declaration) return declaredNames(node.declaration).includes(name) && localMayChange(name);
      const local = node.specifiers.find(({ exported }) => nameIn(exported) === name)?.local;
      if (!local) return false;
      return node.source
        ? exportMayChange(nameIn(node.source), nameIn(local), script, seen)
        : localMayChange(nameIn(local));
    });
  });
}

function declaredNames(node: Node): string[] {
  const patterns =
    node.type === "VariableDeclaration" ? node.declarations.map(({ id }) => id) : [(node as { id: Node }).id];
  return patterns.flatMap(namesInPattern).map(({ name }) => name);
}

export function importMayChange({ name, declaration }: Binding, importer: Script, seen?: Set<string>): boolean {
  const { specifiers, source } = declaration as ImportDeclaration;
  const specifier = specifiers.find(({ local }) => local.name === name);
  if (specifier?.type === "ImportNamespaceSpecifier") return false;
  const imported = specifier?.type === "ImportSpecifier" ? nameIn(specifier.imported) : "default";
  return exportMayChange(nameIn(source), imported, importer, seen);
}
