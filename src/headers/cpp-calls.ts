// Whether C++ accepts a call, what it gives, and what each argument is converted to.
import { cursorKinds } from "./clang-enums.js";
import type { Accepted, Inquiry } from "./inquiry.js";
import type { Cursor } from "./libclang.js";
import type { ResolvedType } from "./model.js";

/** An argument is a value of a type, or a list in braces, which may name its items. */
export type Argument =
  { type: string; isOutput?: boolean; isObject?: boolean } | { items: Argument[]; names?: string[] | undefined };

export interface CallToCheck {
  args: readonly Argument[];
  write(args: string[]): string;
  /** The call is that of this class's constructor, by a class that derives from it. */
  base?: string | undefined;
}

export interface CheckedCall {
  /** A reference, if the call gives a variable. */
  result: ResolvedType;
  /** The types of the arguments, and of those in braces, in order. */
  types: ResolvedType[];
  /** The type that each argument has once it is passed, and whether a constructor or an operator made that. */
  passed: ({ type: ResolvedType; isConverted: boolean } | undefined)[];
}

export const typesIn = (arg: Argument): string[] => ("type" in arg ? [arg.type] : arg.items.flatMap(typesIn));

export const inBraces = (items: readonly string[], names?: readonly string[]): string =>
  `{${items.map((item, index) => (names ? `.${names[index]} = ${item}` : item)).join(", ")}}`;

const valueOf = (arg: Argument): string =>
  "type" in arg ? `tsllvm::any<${arg.type}>()` : inBraces(arg.items.map(valueOf), arg.names);

/** Each argument has a line of its own, by which it is found again in the syntax tree. */
function questionFor({ args, write, base }: CallToCheck, probe: string): string {
  const tags = args.flatMap(typesIn).map((type) => `tsllvm::Tag<${type}> *`);
  const [spread, plain] = [args.map((arg) => `\n${valueOf(arg)}`), args.map(valueOf)];
  const body = base
    ? `struct Derived : ::${base} { Derived() : ::${base}(${spread.join(", ")}) {} }; typedef void Result;`
    : `(void)(${write(spread)}); typedef decltype((${write(plain)})) Result;`;
  return `void ${probe}(${tags.join(", ")}) { ${body} }`;
}

function readPassed(reply: Accepted, statement: Cursor): CheckedCall["passed"] {
  const { clang, reader } = reply;
  const lineOf = (cursor: Cursor): number =>
    reader.parsed.locate(clang.getRangeStart(clang.getCursorExtent(cursor)))?.line ?? 0;
  const isConverted = (cursor: Cursor): boolean => {
    if (cursor.kind === cursorKinds.unexposedExpression) return clang.children(cursor).slice(0, 1).some(isConverted);
    if (cursor.kind !== cursorKinds.call) return cursor.kind === cursorKinds.initializerList;
    const { kind } = clang.getCursorReferenced(cursor);
    return kind === cursorKinds.constructor || kind === cursorKinds.conversion;
  };
  const firstLine = lineOf(reply.cursor) + 1;
  const passed: CheckedCall["passed"] = [];
  const visit = (cursor: Cursor): boolean => {
    const length = cursor.kind === cursorKinds.call ? clang.Cursor_getNumArguments(cursor) : 0;
    for (let index = 0; index < length; index++) {
      const arg = clang.Cursor_getArgument(cursor, index);
      const position = lineOf(arg) - firstLine;
      if (position >= 0 && position < length)
        passed[position] ??= { type: reader.typeOf(arg), isConverted: isConverted(arg) };
    }
    return passed.length > 0 || clang.children(cursor).some(visit);
  };
  visit(statement);
  return passed;
}

/** For each call, a way to read it, or why clang refuses it. */
export function checkCalls(inquiry: Inquiry, calls: readonly CallToCheck[]): ((() => CheckedCall) | string[])[] {
  return inquiry.ask(calls.map((call) => (probe) => questionFor(call, probe))).map((reply) => {
    if ("reason" in reply) return reply.reason;
    return () => {
      const { clang, reader, cursor } = reply;
      const [statement, declaration] = clang.children(clang.children(cursor).at(-1) as Cursor);
      const [typedef] = clang.children(declaration);
      return {
        result: reader.types.read(clang.getCanonicalType(clang.getTypedefDeclUnderlyingType(typedef))),
        types: (reader.typeOf(cursor).params ?? []).map(({ inner }) => inner?.template?.args[0] as ResolvedType),
        passed: readPassed(reply, statement),
      };
    };
  });
}
