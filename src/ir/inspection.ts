/** The method by which Node's `console.log` asks an object for its text. Elsewhere it does no harm. */
export const inspectCustom = Symbol.for("nodejs.util.inspect.custom");

export function firstLines(text: string, count = 200): string {
  const lines = text.trimEnd().split("\n");
  return (
    lines.slice(0, count).join("\n") +
    (lines.length > count ? `\n; … ${lines.length - count} more lines; String() gives them all` : "")
  );
}
