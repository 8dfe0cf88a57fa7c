// LLVM's vectoriser reports what it did as remarks in YAML: for each loop, any reasons against it, and then a verdict.

interface Remark {
  kind: string;
  name: string;
  function: string;
  line: number;
  text: string;
}

/** What the vectoriser decided for the loop on one line. */
export interface Verdict {
  line: number;
  width: number;
  interleave: number;
  reasons: string[];
}

function unquote(text = ""): string {
  if (text[0] === "'") return text.slice(1, -1).replaceAll("''", "'");
  if (text[0] === '"') return text.slice(1, -1).replaceAll("\\n", " ");
  return text;
}

/** Reads the small part of YAML that LLVM writes remarks in. */
function readRemarks(yaml: string): Remark[] {
  return yaml
    .split(/^--- !/m)
    .slice(1)
    .map((document) => {
      const field = (name: string): string => unquote(new RegExp(`^${name}: +(.*)`, "m").exec(document)?.[1]);
      const parts = [...document.matchAll(/^ {2}- \w+: +(.*)/gm)].map((match) => unquote(match[1]));
      return {
        kind: document.split("\n")[0],
        name: field("Name"),
        function: field("Function"),
        line: Number(/^DebugLoc:[^}]*?Line: (\d+)/m.exec(document)?.[1]),
        text: parts.join(""),
      };
    });
}

/** LLVM's reasons, by their names, in the terms of this library. */
const plainReasons: Partial<Record<string, string>> = {
  CantReorderFPOps: "it would have to reorder floating-point operations, which fastMath allows",
  CantVectorizeLibcall: 'it calls a library function that has no vector form; math: "fast" gives one to erfc',
  CantVectorizeCall: "it calls a function that was not inlined",
  NonReductionValueUsedOutsideLoop: "it carries a value from one iteration to the next that is not a sum or the like",
  CantComputeNumberOfIterations: "the number of iterations is not known when it starts",
  UnsafeDep: "one iteration may read or write memory that another writes",
  VectorizationNotBeneficial: "vectors would be no faster, by LLVM's estimate",
};

function toReason({ name, text }: Remark): string {
  return plainReasons[name] ?? text.replace(/^loop not vectorized: /, "").replace(/\.? Use #pragma.*/, "");
}

const isReason = ({ kind, name }: Remark): boolean => kind !== "Passed" && !/^(MissedDetails|Interleaving)/.test(name);

function isVerdict({ kind, name }: Remark): boolean {
  if (name.startsWith("Interleaving")) return kind === "Missed" && /^Interleaving(NotBeneficial|Avoided)/.test(name);
  return kind === "Passed" || ["MissedDetails", "AllDisabled", "MissedExplicitlyDisabled"].includes(name);
}

const countIn = ({ text }: Remark, label: string): number =>
  Number(new RegExp(`${label}: (?:vscale x )?(\\d+)`).exec(text)?.[1] ?? 1);

/** The verdicts on the loops in the functions of these names. */
export function readVerdicts(yaml: string, functions: readonly string[]): Verdict[] {
  const verdicts: Verdict[] = [];
  const reasons = new Set<string>();
  for (const remark of readRemarks(yaml).filter((each) => functions.includes(each.function))) {
    if (isReason(remark)) reasons.add(toReason(remark));
    if (!isVerdict(remark)) continue;
    const width = remark.kind === "Passed" ? countIn(remark, "width") : 1;
    const interleave = countIn(remark, "interleaved count");
    verdicts.push({ line: remark.line, width, interleave, reasons: width > 1 ? [] : [...reasons] });
    reasons.clear();
  }
  return verdicts;
}
