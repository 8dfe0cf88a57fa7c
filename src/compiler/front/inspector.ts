// What V8 knows of a function and JavaScript does not tell: the scopes that it closes over, and the script that it is in.
// A session in this thread answers at once, with no debugger attached and no port open.
import type { Debugger, Runtime, Session } from "node:inspector";
import { createRequire } from "node:module";

export interface ClosureScope {
  /** Such as `Module`, `Closure (outer)` or `Global`. */
  readonly description: string;
  /** A copy of its variables as they are now. For `Global`, it is the global object itself. */
  readonly object: Record<string, unknown>;
}

export interface Script {
  readonly id: string;
  readonly url: string;
  readonly isModule: boolean;
  readonly startLine: number;
  readonly startColumn: number;
}

export interface Closure {
  /** The innermost is first. */
  readonly scopes: readonly ClosureScope[];
  readonly location: Debugger.Location | undefined;
}

const objectGroup = "tsllvm";

class Inspector {
  /** Values pass between this thread and the session through here. */
  private readonly mailbox: { value?: unknown } = {};
  private readonly mailboxId: string;
  private readonly contextIds: number[] = [];
  private scripts: Map<string, Script> | undefined;

  constructor(private readonly session: Session) {
    session.connect();
    this.mailboxId = this.findMailbox();
    session.on("Debugger.scriptParsed", ({ params }) => {
      const { scriptId: id, url, isModule = false, startLine, startColumn } = params;
      this.scripts?.set(id, { id, url, isModule, startLine, startColumn });
    });
  }

  closureOf(fn: object): Closure | undefined {
    try {
      this.mailbox.value = fn;
      const { objectId } = this.onMailbox("function () { return this.value; }");
      const { internalProperties = [] } = this.post<Runtime.GetPropertiesReturnType>("Runtime.getProperties", {
        objectId,
        ownProperties: true,
      });
      const property = (name: string): Runtime.RemoteObject | undefined =>
        internalProperties.find((each) => each.name === name)?.value;
      const scopes = property("[[Scopes]]");
      if (!scopes) return undefined;
      this.onMailbox("function (value) { this.value = value; }", [{ objectId: scopes.objectId }]);
      return {
        scopes: Array.prototype.slice.call(this.mailbox.value) as ClosureScope[],
        location: property("[[FunctionLocation]]")?.value as Debugger.Location | undefined,
      };
    } finally {
      this.mailbox.value = undefined;
      this.post("Runtime.releaseObjectGroup", { objectGroup });
    }
  }

  /** Every script that is loaded. This turns the debugger on, until `rest` is called. */
  allScripts(): ReadonlyMap<string, Script> {
    if (this.scripts) return this.scripts;
    this.scripts = new Map();
    this.post("Debugger.enable", {});
    return this.scripts;
  }

  textOf(scriptId: string): string {
    this.allScripts();
    return this.post<Debugger.GetScriptSourceReturnType>("Debugger.getScriptSource", { scriptId }).scriptSource;
  }

  rest(): void {
    if (this.scripts) this.post("Debugger.disable", {});
    this.scripts = undefined;
  }

  private post<Result>(method: string, params: object): Result {
    let answer: { error: Error | null; result: unknown } | undefined;
    this.session.post(method, params, (error, result) => (answer = { error, result }));
    if (!answer || answer.error) throw answer?.error ?? new Error(`${method} did not answer at once`);
    return answer.result as Result;
  }

  private onMailbox(functionDeclaration: string, args: Runtime.CallArgument[] = []): Runtime.RemoteObject {
    const params = { objectId: this.mailboxId, functionDeclaration, arguments: args, objectGroup };
    return this.post<Runtime.CallFunctionOnReturnType>("Runtime.callFunctionOn", params).result;
  }

  /** The session reaches only globals. A test runner may have loaded us in a context of its own, which has others. */
  private findMailbox(): string {
    const name = `tsllvm ${Math.random()}`;
    const evaluate = (contextId?: number): string | undefined =>
      this.post<Runtime.EvaluateReturnType>("Runtime.evaluate", {
        expression: `globalThis[${JSON.stringify(name)}]`,
        contextId,
      }).result.objectId;
    Reflect.set(globalThis, name, this.mailbox);
    try {
      const inMain = evaluate();
      if (inMain) return inMain;
      this.session.on("Runtime.executionContextCreated", ({ params }) => this.contextIds.push(params.context.id));
      this.post("Runtime.enable", {});
      this.post("Runtime.disable", {});
      const found = this.contextIds.map(evaluate).find(Boolean);
      if (!found) throw new Error("the inspector cannot see this context");
      return found;
    } finally {
      Reflect.deleteProperty(globalThis, name);
    }
  }
}

let connection: Inspector | null | undefined;

/** Null where there is none: Node may be built or run without it, and other runtimes lack parts of it. */
export function inspector(): Inspector | null {
  if (connection !== undefined) return connection;
  try {
    const { Session } = createRequire(import.meta.url)("node:inspector") as typeof import("node:inspector");
    connection = new Inspector(new Session());
  } catch {
    connection = null;
  }
  return connection;
}

/** Turns the debugger off, if reading a script has turned it on. */
export const restInspector = (): void => connection?.rest();
