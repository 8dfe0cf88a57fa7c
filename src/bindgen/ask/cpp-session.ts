// What C++ bindings need of clang besides plain answers: settling calls, finding names, and noting what a folder would lack.
import { involvesInstance, isStandard } from "../../headers/cpp-names.js";
import { printCall } from "../cpp/call-text.js";
import type { Wanted } from "../cpp/wanted.js";
import type { BindingReport } from "../options.js";
import { stateOf } from "../runtime/class-info.js";
import type { Overload } from "../runtime/cpp-type.js";
import { operatorNames } from "../runtime/operators.js";
import type { Callee, OpenCall, Question, Refusal } from "../runtime/questions.js";
import { roundsOfAttempts } from "./cpp-arguments.js";
import { openNamespace } from "./namespaces.js";

/** All that the header's chosen names lead to, short of compiling it. */
export interface Survey {
  report: BindingReport;
  /** The instances of templates that signatures use, by their names in JavaScript, such as `geo::Box_int`. */
  instances: Record<string, string>;
}

/** clang refuses a piece, for this reason. */
export class RefusedCall extends TypeError {
  constructor(readonly reason: string[]) {
    super(`clang refuses this call:\n  ${reason.join("\n  ")}`);
  }
}

interface Asker {
  answer<Answer>(question: Question): Answer;
  /** Compiles the entry, or throws a {@link RefusedCall}. */
  lacks(entry: string): string | undefined;
}

/** An error in a template's body shows only when it is compiled, and other types for the arguments may then do. */
const mostCompiles = 3;

export class CppSession {
  /** What a generated folder would need, as the option `calls` lists it. */
  readonly calls = new Set<string>();

  /** `wanted` gives the names that were chosen. */
  constructor(
    private readonly clang: Asker,
    private readonly wanted: () => readonly Wanted[],
  ) {}

  /** Adds to `calls` if the question is about something that a generated folder would not have. */
  note([topic, subject, name]: Question): void {
    const isUndeclared = typeof subject === "string" && (involvesInstance(subject) || isStandard(subject));
    if (["member", "constructors", "type"].includes(topic) && isUndeclared) this.calls.add(subject.replace(/^::/, ""));
    if (topic === "instance") this.calls.add(printCall(subject as Callee));
    if (topic === "any member" && !operatorNames.includes(name as string))
      this.calls.add(`${subject as string}::${name as string}`);
  }

  resolveCall(call: OpenCall): Overload | Refusal {
    const state = stateOf(call.self);
    // Which operators there are depends on the object's own class, and not on the one that has a member of that name.
    const isOperator = state && call.callee.kind === "method" && operatorNames.includes(call.callee.name);
    const callee = isOperator ? { ...call.callee, scope: state.info.name } : call.callee;
    let [reason, compiles]: [string[] | undefined, number] = [undefined, 0];
    for (let attempts of roundsOfAttempts(call)) {
      while (attempts.length > 0 && compiles < mostCompiles) {
        const answer = this.clang.answer<{ index: number; overload: Overload } | Refusal>([
          "call",
          callee,
          state?.isConst === true,
          attempts,
        ]);
        if ("reason" in answer) {
          reason ??= answer.reason;
          break;
        }
        try {
          this.clang.lacks(answer.overload.entry);
          if (!callee.director) this.calls.add(printCall(callee, attempts[answer.index]));
          return isOperator ? { ...answer.overload, receiver: state.info.jsClass } : answer.overload;
        } catch (error) {
          if (!(error instanceof RefusedCall)) throw error;
          if (compiles++ === 0) reason = error.reason;
          attempts = attempts.slice(answer.index + 1);
        }
      }
    }
    return { reason: reason ?? [] };
  }

  private findName(scope: string[], name: string, isChosen: boolean): unknown {
    const found = this.clang.answer(["name", { scope, name, isUnchosen: !isChosen } satisfies Wanted]);
    if (found !== undefined || !name.includes("_")) return found;
    // An instance that a signature uses has a name such as `Box_int`.
    const path = scope.join("::");
    const mayBeInstance =
      isChosen || this.wanted().some((each) => name.startsWith(`${each.name}_`) && each.scope.join("::") === path);
    const id = mayBeInstance ? this.clang.answer<Survey>(["survey"]).instances[[...scope, name].join("::")] : undefined;
    return id && this.clang.answer(["type", `::${id}`]);
  }

  /**
   * An object for a namespace. If the header's own files add to it, only their functions are offered. Any other, such
   * as `std`, is offered whole.
   */
  namespace(scope: string[], isWhole: boolean): object {
    return openNamespace((name) => this.findName(scope, name, isWhole || scope[0] === "std"));
  }
}
