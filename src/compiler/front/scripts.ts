// The scripts that V8 has loaded, parsed and with their names resolved.
import type { Debugger } from "node:inspector";
import type { Program } from "acorn";
import { inspector, type Script } from "./inspector.js";
import { Resolution } from "./scopes.js";
import { parse } from "./syntax.js";

export interface ParsedScript {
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

export function scriptOf(id: string): ParsedScript | undefined {
  const parsed = parsedScripts.has(id) ? parsedScripts.get(id) : parseScript(id);
  parsedScripts.delete(id);
  parsedScripts.set(id, parsed);
  if (parsedScripts.size > mostParsedScripts) parsedScripts.delete(parsedScripts.keys().next().value as string);
  return parsed;
}

export function offsetOf({ script, text }: ParsedScript, { lineNumber, columnNumber = 0 }: Debugger.Location): number {
  const line = lineNumber - script.startLine;
  if (line === 0) return columnNumber - script.startColumn;
  const breaks = /\r\n|[\n\r\u2028\u2029]/g;
  for (let i = 0; i < line; i++) breaks.exec(text);
  return breaks.lastIndex + columnNumber;
}
