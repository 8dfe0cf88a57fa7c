// The structure of a list in braces, such as `{ 1, { .x = 2 }, [3] = 4 }`. Its expressions are left as tokens.
import { isIdentifier } from "../runtime/conversions.js";
import { isEnclosed, splitAt } from "./tokens.js";

/** One item of a list. A designator is a field's name, or an index. */
export interface InitializerItem<Expression> {
  designators: (string | { index: Expression })[];
  value: { expression: Expression } | InitializerItem<Expression>[];
}

function parseItem(tokens: string[]): InitializerItem<string[]> {
  const designators: InitializerItem<string[]>["designators"] = [];
  let rest = tokens;
  for (;;) {
    if (rest[0] === "." && isIdentifier(rest[1] ?? "")) {
      designators.push(rest[1]);
      rest = rest.slice(2);
    } else if (rest[0] === "[") {
      const end = rest.findIndex((token, index) => token === "]" && isEnclosed("[", rest.slice(0, index + 1)));
      designators.push({ index: rest.slice(1, end) });
      rest = rest.slice(end + 1);
    } else break;
  }
  if (designators.length > 0 && rest[0] === "=") rest = rest.slice(1);
  return { designators, value: isEnclosed("{", rest) ? parseInitializer(rest) : { expression: rest } };
}

export function parseInitializer(tokens: readonly string[]): InitializerItem<string[]>[] {
  const parts = splitAt(",", tokens.slice(1, -1));
  if (parts[parts.length - 1].length === 0) parts.pop();
  return parts.map(parseItem);
}

export function mapExpressions<From, To>(
  items: readonly InitializerItem<From>[],
  convert: (expression: From) => To,
): InitializerItem<To>[] {
  return items.map(({ designators, value }) => ({
    designators: designators.map((each) => (typeof each === "string" ? each : { index: convert(each.index) })),
    value: Array.isArray(value) ? mapExpressions(value, convert) : { expression: convert(value.expression) },
  }));
}
