// LLVM's vectoriser reports what it did as remarks in YAML: for each loop, any reasons against it, and then a verdict.

interface Remark {
  kind: string;
  name: string;
  function: string;
  line: number;
  text: string;
}

/** A reason against vectorising a loop: LLVM's name for it, and its words. */
export interface Cause {
  readonly name: string;
  readonly text: string;
}

/** What the vectoriser decided for the loop on one line. */
export interface Verdict {
  line: number;
  width: number;
  interleave: number;
  causes: Cause[];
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

function toCause({ name, text }: Remark): Cause {
  return { name, text: text.replace(/^loop not vectorized: /, "").replace(/\.? Use #pragma.*/, "") };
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
  let causes: Cause[] = [];
  for (const remark of readRemarks(yaml).filter((each) => functions.includes(each.function))) {
    if (isReason(remark)) causes.push(toCause(remark));
    if (!isVerdict(remark)) continue;
    const width = remark.kind === "Passed" ? countIn(remark, "width") : 1;
    const interleave = countIn(remark, "interleaved count");
    verdicts.push({ line: remark.line, width, interleave, causes: width > 1 ? [] : causes });
    causes = [];
  }
  return verdicts;
}
