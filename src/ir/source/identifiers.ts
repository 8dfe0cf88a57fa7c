/** What the source may import from the package. */
const apiNames =
  "Block Function GlobalAlias GlobalVariable IRBuilder Instruction MetadataKeywords MetadataNode MetadataValue Module " +
  "PhiInstruction Value arrayType attribute bf16 constExpression constFunctionAddress constSignedPointer constString " +
  "f128 f16 f32 f64 f80 functionType i1 i128 i16 i32 i64 i8 inlineAsm intType labelType metadataNode metadataString " +
  "metadataTuple metadataType metadataValue opaqueStructType pointerTo pointerType ppcF128 ptr stringAttribute " +
  "stringPtr structType targetType tokenType vectorType voidType x86Amx x86Mmx";

/** The words of the language, the globals that the source or a bundler uses, and the source's own fixed names. */
const reservedWords =
  "arguments async await break case catch class const continue debugger default delete do else enum eval export " +
  "extends false finally for function if implements import in instanceof interface let new null package private " +
  "protected public return static super switch this throw true try typeof using var void while with yield " +
  "Infinity NaN Object Uint8Array exports globalThis module require undefined b c mod";

/** A C++ name can run to thousands of characters. */
const longestIdentifier = 48;

/** `for.body` gives `forBody`. Only ASCII letters, digits and underscores are kept. */
function toIdentifier(name: string): string {
  const words = name.slice(0, 4 * longestIdentifier).match(/\w+/g) ?? [];
  const joined = words.map((word, index) => (index === 0 ? word : capitalized(word))).join("");
  return joined
    .replace(/^_{2,}/, "")
    .replace(/^\d/, "v$&")
    .slice(0, longestIdentifier);
}

export const capitalized = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

/** Gives out the names of variables, so that none hides another. */
export class Identifiers {
  private readonly topLevel = new Set(`${apiNames} ${reservedWords}`.split(" "));
  /** Those of the function being written. An earlier function's are free again. */
  private local = new Set<string>();
  // Remembering the last suffix keeps n variables of one name linear.
  private readonly topLevelSuffixes = new Map<string, number>();
  private localSuffixes = new Map<string, number>();

  fresh(hint: string, isLocal: boolean): string {
    const base = toIdentifier(hint) || "value";
    const suffixes = isLocal ? this.localSuffixes : this.topLevelSuffixes;
    let [name, suffix] = [base, suffixes.get(base) ?? 1];
    while (this.topLevel.has(name) || this.local.has(name)) name = `${base}${/\d$/.test(base) ? "_" : ""}${++suffix}`;
    suffixes.set(base, suffix);
    (isLocal ? this.local : this.topLevel).add(name);
    return name;
  }

  leaveFunction(): void {
    this.local = new Set();
    this.localSuffixes = new Map();
  }
}
