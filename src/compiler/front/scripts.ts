// Reads the script around a function, to tell whether a variable that it has captured can still change.
import type { Debugger } from "node:inspector";
import type { Identifier, ImportDeclaration, Literal, Program } from "acorn";
import { inspector, type Script } from "./inspector.js";
import { isHoisted, Resolution, type Binding, type Owner, type Scope, type Use } from "./scopes.js";
import { namesInPattern, parse, type Node } from "./syntax.js";

interface ParsedScript {
  readonly script: Script;
  readonly text: string;
  readonly program: Program;
  readonly resolution: Resolution;
}

/** A few, since their trees are large. The one that was used last is last. */
const parsedScripts = new Map<string, ParsedScript | undefined>();
const mostParsedScripts = 32;

function parseScript(id: string): ParsedScript | undefined {
  const script = inspector()?.allScripts().get(id);
  if (!script) return undefined;
  const text = inspector()?.textOf(id) as string;
  try {
    const program = parse(text, script.isModule ? "module" : "script");
    return { script, text, program, resolution: new Resolution(program) };
  } catch {
    // It has syntax that is newer than our parser, so its variables are taken to change.
    return undefined;
  }
}

function scriptOf(id: string): ParsedScript | undefined {
  const parsed = parsedScripts.has(id) ? parsedScripts.get(id) : parseScript(id);
  parsedScripts.delete(id);
  parsedScripts.set(id, parsed);
  if (parsedScripts.size > mostParsedScripts) parsedScripts.delete(parsedScripts.keys().next().value as string);
  return parsed;
}

function offsetOf({ script, text }: ParsedScript, { lineNumber, columnNumber = 0 }: Debugger.Location): number {
  const line = lineNumber - script.startLine;
  if (line === 0) return columnNumber - script.startColumn;
  const breaks = /\r\n|[\n\r\u2028\u2029]/g;
  for (let i = 0; i < line; i++) breaks.exec(text);
  return breaks.lastIndex + columnNumber;
}

const nameIn = (node: Identifier | Literal): string => (node.type === "Identifier" ? node.name : String(node.value));

/** The loaded modules that a specifier may mean. Only Node's loader knows which one does, so it may give too many. */
function modulesFor(specifier: string, importer: Script): Script[] {
  if (specifier.startsWith("node:")) return [];
  const modules = [...(inspector()?.allScripts().values() ?? [])].filter(({ isModule }) => isModule);
  const stem = (url: string): string => url.replace(/(\.\w+)?(\?.*)?$/, "");
  const isRelative = specifier.startsWith(".") && URL.canParse(specifier, importer.url);
  const packageName = specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
  const likely = isRelative
    ? modules.filter(({ url }) => stem(url) === stem(new URL(specifier, importer.url).href))
    : modules.filter(({ url }) => url === specifier || url.includes(`/node_modules/${packageName}/`));
  return likely.length > 0 ? likely : modules;
}

/** Whether any module that `specifier` may mean exports `name` as a variable that can change. */
function exportMayChange(specifier: string, name: string, importer: Script, seen = new Set<string>()): boolean {
  return modulesFor(specifier, importer).some((script) => {
    const key = `${script.id} ${name}`;
    if (seen.has(key)) return false;
    seen.add(key);
    const text = inspector()?.textOf(script.id) as string;
    if (!text.includes(name) && !text.includes("*")) return false;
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

function importMayChange({ name, declaration }: Binding, importer: Script, seen?: Set<string>): boolean {
  const { specifiers, source } = declaration as ImportDeclaration;
  const specifier = specifiers.find(({ local }) => local.name === name);
  if (specifier?.type === "ImportNamespaceSpecifier") return false;
  const imported = specifier?.type === "ImportSpecifier" ? nameIn(specifier.imported) : "default";
  return exportMayChange(nameIn(source), imported, importer, seen);
}

/** It runs at most once for each time that the variable is made. */
const runsOnce = ({ scope }: Use, binding: Binding): boolean =>
  scope.owner === binding.scope.owner && scope.loop === binding.scope.loop;

/** At most one thing ever gives it a value, so one that is not `undefined` is final. */
function isSetOnce(binding: Binding): boolean {
  const { kind, declaration, writes, scope } = binding;
  if (kind === "const") return true;
  if (scope.isDynamic) return false;
  const startsUndefined = kind === "var" || (declaration.type === "VariableDeclarator" && !declaration.init);
  return writes.length <= Number(startsUndefined) && writes.every((write) => runsOnce(write, binding));
}

/** A function where it is written in its script. */
export class Placement {
  constructor(
    private readonly parsed: ParsedScript,
    private readonly owner: Owner,
  ) {}

  /** Whether a free name is the function's own, as that of a function expression is. */
  isOwnName(name: string): boolean {
    return this.outer.find(name)?.declaration === this.owner.node && this.owner.node.type !== "FunctionDeclaration";
  }

  get isStrict(): boolean {
    const startsStrict = ({ node }: Scope): boolean =>
      node.type.startsWith("Class") ||
      ("body" in node &&
        Array.isArray(node.body) &&
        node.body.some((each) => "directive" in each && each.directive === "use strict"));
    for (let scope: Scope | undefined = this.outer; scope; scope = scope.parent) if (startsStrict(scope)) return true;
    return this.parsed.script.isModule;
  }

  /** Whether the variable of this name, which holds `value` now, will always hold it. */
  isFinal(name: string, value: unknown): boolean {
    const binding = this.outer.find(name);
    // What a module's wrapper declares, such as `exports`, is not in its text.
    if (!binding) return !this.parsed.resolution.free.some((use) => use.isWrite && use.name === name);
    if (this.isSetBeforehand(binding)) return true;
    // It may only be that its declaration has not run yet.
    if (value === undefined) return false;
    return binding.kind === "import" ? !importMayChange(binding, this.parsed.script) : isSetOnce(binding);
  }

  private get outer(): Scope {
    return this.owner.outer as Scope;
  }

  /** All that sets it has run before the function is made. */
  private isSetBeforehand(binding: Binding): boolean {
    let maker = this.owner;
    while (maker.outer && maker.outer.owner !== binding.scope.owner) maker = maker.outer.owner;
    if (binding.kind === "import" || binding.scope.isDynamic) return false;
    if (isHoisted(maker)) return binding.kind === "parameter" && binding.writes.length === 0;
    const isOutsideLoops = maker.outer?.loop === binding.scope.loop;
    const comesFirst = (write: Use): boolean =>
      write.scope.owner === binding.scope.owner && isOutsideLoops && isFinishedBefore(write, maker.node);
    const isDeclared = binding.kind === "implicit" || binding.declaration.end <= maker.node.start;
    return isDeclared && binding.writes.every(comesFirst);
  }
}

/** The target of an assignment comes before its value in the text, and is set after it. So the whole statement must be over. */
function isFinishedBefore({ node, scope }: Use, later: Node): boolean {
  const statements =
    "body" in scope.node && Array.isArray(scope.node.body) ? (scope.node.body as Node[]) : [scope.node];
  const statement = statements.find(({ start, end }) => start <= node.start && node.end <= end) ?? scope.node;
  return statement.end <= later.start;
}

/** Finds the function that has this text at this location. */
export function placementOf(location: Debugger.Location, text: string): Placement | undefined {
  const parsed = scriptOf(location.scriptId);
  if (!parsed) return undefined;
  const offset = offsetOf(parsed, location);
  for (const [{ start, end }, { owner }] of parsed.resolution.parameterScopes) {
    // The text of a method starts with its name, which its node leaves out.
    const isThere = offset >= end - text.length && offset < end && start >= end - text.length;
    if (isThere && parsed.text.startsWith(text, end - text.length)) return new Placement(parsed, owner);
  }
  return undefined;
}
