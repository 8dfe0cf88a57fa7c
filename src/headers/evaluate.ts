// The values of expressions, as clang works them out.
import { cursorKinds, resultKinds } from "./clang-enums.js";
import { probePrefix } from "./input.js";
import type { Cursor, Libclang } from "./libclang.js";
import { toJsonInteger } from "./model.js";
import type { Parsed } from "./parsed.js";

/** The number that a variable starts as. One that JSON does not hold is a string. */
export function evaluate(clang: Libclang, variable: Cursor | undefined): number | string | undefined {
  const result = variable && clang.Cursor_Evaluate(variable);
  if (!result) return undefined;
  try {
    const kind = clang.EvalResult_getKind(result);
    if (kind === resultKinds.integer) {
      const isUnsigned = clang.EvalResult_isUnsignedInt(result);
      return toJsonInteger(
        isUnsigned ? clang.EvalResult_getAsUnsigned(result) : clang.EvalResult_getAsLongLong(result),
      );
    }
    if (kind !== resultKinds.float) return undefined;
    const real = clang.EvalResult_getAsDouble(result);
    if (Object.is(real, -0)) return "-0";
    return Number.isFinite(real) ? real : String(real);
  } finally {
    clang.EvalResult_dispose(result);
  }
}

/** The bits of enumerators of 128 bits, of which libclang gives only 64 at a time. */
export function wideEnumerators(
  parsed: Parsed,
  scope: readonly string[],
  names: readonly string[],
): bigint[] | undefined {
  const lines = names.flatMap((name, index) =>
    [0, 64].map(
      (shift) =>
        `#undef ${name}\nconst unsigned long long ${probePrefix}_${index}_${shift} = (unsigned __int128)${[...scope, name].join("::")} >> ${shift};`,
    ),
  );
  const { parsed: probe, failedLines, cursors } = parsed.probe(lines);
  const half = (index: number, shift: number): bigint =>
    BigInt(evaluate(probe.clang, cursors.get(`${probePrefix}_${index}_${shift}`)) as number | string) << BigInt(shift);
  try {
    return failedLines.size > 0 ? undefined : names.map((_, index) => half(index, 0) | half(index, 64));
  } finally {
    probe.dispose();
  }
}

const wrapperKinds = [cursorKinds.variable, cursorKinds.unexposedExpression, cursorKinds.parentheses, cursorKinds.cast];

/** The expression that a variable starts as, inside any parentheses and casts, whose last child is their operand. */
export function innermost(clang: Libclang, cursor: Cursor): Cursor {
  const isWrapper = wrapperKinds.includes(cursor.kind);
  const operand = isWrapper ? clang.children(cursor).at(-1) : undefined;
  return operand ? innermost(clang, operand) : cursor;
}
