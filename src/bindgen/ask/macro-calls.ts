// Calling a function-like macro: the C types that its arguments may have, in the order that clang is to try them.
import { CType, TypedArgument } from "../../c/type.js";
import { beforeName } from "../../headers/inquiry.js";
import { describe } from "../../ir/errors.js";
import { wrongArgumentCount } from "../../ir/wording.js";
import type { NativeFunction } from "../../runtime/native-function.js";
import type { MacroArgument } from "../c-macros.js";
import { stateOf } from "../runtime/class-info.js";
import { Choices } from "../runtime/kinds.js";
import type { Lazy } from "../runtime/lazy.js";
import type { Clang, Refusal } from "../runtime/questions.js";
import { combinations } from "./combinations.js";
import { contentOf, literalOf, scalarSpellingOf } from "./spellings.js";

/** What a macro does with one argument. */
export interface MacroUse {
  /** The type that its body implies. */
  implied?: string;
  isOnlyPassed: boolean;
  isMeasured: boolean;
  isQuoted: boolean;
}

function memoryForms(value: unknown, isMeasured: boolean): MacroArgument[] {
  const content = contentOf(value);
  if (!content) return [];
  const { spelling, length, isPointer } = content;
  const pointer = { value: `${beforeName(spelling)} *` };
  if (spelling === "void") return [pointer];
  // A macro that takes the size of an array or a struct means its own, and not a pointer's.
  if (length !== undefined)
    return isMeasured && length > 0 ? [{ variable: `${beforeName(spelling)}[${length}]`, length }, pointer] : [pointer];
  return isMeasured && !isPointer ? [{ variable: spelling }, pointer] : [pointer, { variable: spelling }];
}

function ownForms(value: unknown, isMeasured: boolean): MacroArgument[] {
  if (value === null) return [{ value: "void *" }];
  if (typeof value === "string") return [{ value: "const char *" }];
  const scalar = scalarSpellingOf(value);
  return scalar ? [{ value: scalar }] : memoryForms(value, isMeasured);
}

function sourceForms(value: unknown): MacroArgument[] {
  const source = literalOf(value);
  return source === undefined ? [] : [{ source }];
}

function formsOf(value: unknown, { implied, isOnlyPassed, isMeasured, isQuoted }: MacroUse): MacroArgument[] {
  if (isQuoted || value instanceof CType || (isMeasured && typeof value === "string")) return sourceForms(value);
  const [own, wanted] = [ownForms(value, isMeasured), implied ? [{ value: implied }] : []];
  // In C, a number keeps its own type until it is passed on, so that `x / 2` depends on it.
  return isOnlyPassed || own.length === 0 || value === null ? [...wanted, ...own] : [...own, ...wanted];
}

interface Bound {
  routine: NativeFunction;
  /** The positions of the arguments that are not written into the source. */
  passed: number[];
}

/** A call with such an argument cannot serve other values of the same kind. */
const dependsOnValue = (form: MacroArgument): boolean => "source" in form || "length" in form;

/** `otherwise` makes the calls that C's types cannot. */
export function macroFunction(
  clang: Clang,
  name: string,
  paramNames: readonly string[],
  isVariadic: boolean,
  otherwise?: NativeFunction,
): NativeFunction {
  const choices = new Choices<Bound>();

  function attemptsFor(args: readonly unknown[]): MacroArgument[][][] {
    const uses = clang.answer<MacroUse[]>(["macro", name, args.length]);
    const forms = args.map((value, index) => formsOf(value, uses[index]));
    const index = forms.findIndex((list) => list.length === 0);
    if (index >= 0 && !otherwise) {
      const where = `${paramNames[index] ? `the parameter "${paramNames[index]}"` : `argument ${index + 1}`} of ${name}`;
      const wanted = uses[index].isQuoted
        ? "a number or a string, because the macro uses its source text"
        : "a value that has a C type, because the macro does not say which it wants";
      throw new TypeError(`${where} must be ${wanted}; got ${describe(args[index])}`);
    }
    // Some macros work only on constants. Those are compiled for each value, so they come last.
    const withLiterals = forms.map((list, at) => [...list, ...sourceForms(args[at])]);
    const needsLiteral = (attempt: MacroArgument[]): boolean => attempt.some((form) => "source" in form);
    return [combinations(forms), combinations(withLiterals).filter(needsLiteral)].filter((round) => round.length > 0);
  }

  function choose(args: readonly unknown[]): Bound {
    const known = choices.forValues(args);
    if (known.choice) return known.choice;
    if (isVariadic ? args.length < paramNames.length : args.length !== paramNames.length) {
      throw new TypeError(wrongArgumentCount(name, paramNames.length, args.length, { atLeast: isVariadic }));
    }
    let reason: string[] | undefined;
    const isForC = !args.some((value) => otherwise && stateOf(value));
    for (const attempts of isForC ? attemptsFor(args) : []) {
      const answer = clang.answer<{ index: number; routine: NativeFunction } | Refusal>([
        "macro call",
        name,
        paramNames,
        attempts,
      ]);
      if ("reason" in answer) {
        reason ??= answer.reason;
        continue;
      }
      const forms = attempts[answer.index];
      const bound = { routine: answer.routine, passed: forms.flatMap((form, at) => ("source" in form ? [] : [at])) };
      return forms.some(dependsOnValue) ? bound : (known.choice = bound);
    }
    if (otherwise) return (known.choice = { routine: otherwise, passed: args.map((_, index) => index) });
    throw new TypeError(`clang refuses ${name}(${args.map(describe).join(", ")}):\n  ${reason?.join("\n  ")}`);
  }

  const plain = (value: unknown): unknown => (value instanceof TypedArgument ? value.value : value);
  const valuesFor = ({ routine, passed }: Bound, args: unknown[]): unknown[] =>
    routine === otherwise ? args : passed.map((index) => plain(args[index]));
  const call = (...args: unknown[]): unknown => {
    const bound = choose(args);
    return bound.routine(...valuesFor(bound, args));
  };
  call.async = async (...args: unknown[]): Promise<unknown> => {
    const bound = choose(args);
    return bound.routine.async(...valuesFor(bound, args));
  };
  return Object.defineProperty(call, "name", { value: name });
}

/** For a name that is both: a call with `count` arguments is the routine's. */
export function macroOrRoutine(macro: NativeFunction, count: number, lazy: Lazy): NativeFunction {
  let routine: NativeFunction | undefined;
  const pick = (args: unknown[]): NativeFunction =>
    args.length === count ? (routine ??= lazy.make() as NativeFunction) : macro;
  const call = (...args: unknown[]): unknown => pick(args)(...args);
  return Object.assign(call, { async: (...args: unknown[]) => pick(args).async(...args) });
}
