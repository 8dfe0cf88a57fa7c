import { rmSync } from "node:fs";
import { bindingReport, c, generateInterface, importHeader } from "tsllvm";
import { expect, test } from "vitest";
import { outputOf, runModule } from "../support/bindings.js";
import { scratchFolder, writeScratch } from "../support/helpers.js";
import { typeErrors } from "../support/tsc.js";

const text = String.raw`#include <stdio.h>
#include <string.h>
typedef struct box { int x, y; } box;
static int calls;
static inline int length(const char *s, int n) { calls++; return n; }
static inline int initial(int v, const char *s) { return s[0]; }
static inline long apply(long (*f)(long), long x) { return f(x); }
#define CALLS() calls
#define HALF(x) ((x) / 2)
#define SIGN(b) ((b)->x < 0 ? -1 : (b)->x > 0)
#define WIPE(p) memset((p), 0, sizeof(*(p)))
#define ZERO(x) memset(&(x), 0, sizeof((x)))
#define COUNT(a) (sizeof(a) / sizeof((a)[0]))
#define LITERAL_LENGTH(s) length(s, sizeof(s) - 1)
#define JOINED(s) length("" s, 1)
#define SPELLED(v) initial(v, #v)
#define SWAP(a, b) do { int t = (a); (a) = (b); (b) = t; } while (0)
#define BELOW(s, n) length(s, -(n) - 1)
#define TWICE(f, x) apply(f, apply(f, x))
#define TO_POINTER(i) ((void *)(long)(i))
#define NAME(ok) ((ok) ? "yes" : "no")
#define MAKE(a, b) ((box){ a, b })
#define WIDTH(type) sizeof(type)
#define PRINT(out, ...) snprintf(out, 20, __VA_ARGS__)`;
const lib = await importHeader({ text });

test("a macro does what it does in C, with the types of its arguments", () => {
  const printed = outputOf(
    String.raw`${text}
    int main() {
      box a = { -5, 2 }, b = a, d = a; int p = 1, q = 2; float xs[7]; char out[20];
      printf("%d %g %ld %d ", HALF(7), HALF(7.5), HALF(1L << 41), SIGN(&a));
      WIPE(&b), ZERO(d); SWAP(p, q); PRINT(out, "%d%s", 4, "x");
      printf("%d %d %d %zu %d %d %d ", b.y, d.y, p, COUNT(xs), LITERAL_LENGTH("é\"?"), JOINED("a"), SPELLED(12));
      printf("%d %s %d %zu %s", BELOW("", 4), NAME(1), MAKE(3, 4).y, WIDTH(box), out);
    }`,
    "gcc",
  );
  const [a, b, d] = [1, 2, 3].map(() => lib.box.alloc({ x: -5, y: 2 }));
  const [p, q, out] = [c.int.alloc(1), c.int.alloc(2), Buffer.alloc(20)];
  lib.WIPE(b);
  lib.ZERO(d);
  lib.SWAP(p, q);
  lib.PRINT(out, "%d%s", 4, "x");
  const seen = [
    ...[lib.HALF(7), lib.HALF(7.5), lib.HALF(2n ** 41n), lib.SIGN(a), b.y, d.y, p.value],
    ...[lib.COUNT(new Float32Array(7)), lib.LITERAL_LENGTH('é"?'), lib.JOINED("a"), lib.SPELLED(12)],
    ...[lib.BELOW("", 4), lib.NAME(true), lib.MAKE(3, 4).y, lib.WIDTH(lib.box), c.readString(out)],
  ];
  expect(seen.join(" ")).toBe(printed);
  expect([lib.COUNT(new Float32Array(3)), lib.LITERAL_LENGTH("abc"), lib.HALF(c.double.of(7))]).toEqual([3n, 3, 3.5]);
});

test("callbacks, other threads, and the header's own variables", async () => {
  expect(lib.TWICE((x) => x * 3n, 2)).toBe(18n);
  const before = lib.CALLS();
  lib.length("", 0);
  await lib.BELOW.async("", 1);
  expect([lib.CALLS() - before, lib.calls.value - before]).toEqual([2, 2]);
});

test("a call that C would refuse gives clang's reason", () => {
  expect(() => lib.SIGN(3)).toThrow(/clang refuses SIGN\(3\):\n.*'int' is not a pointer/);
  expect(() => lib.HALF(1, 2)).toThrow("HALF takes 1 argument; got 2");
  expect(() => lib.SPELLED(c.int.alloc())).toThrow("uses its source text");
  expect(() => lib.HALF(() => 1)).toThrow('the parameter "x" of HALF must be a value that has a C type');
  expect(() => lib.SWAP(1, 2)).toThrow("clang refuses");
});

test("a macro takes the place of a routine of its name", async () => {
  const both = await importHeader({
    text: `static inline int old(int x) { return 1; }
      static inline int scaled(int x, int by) { return x * by; }
      #define old(x) 2
      #define scaled(x) scaled(x, 10)`,
  });
  expect([both.old(0), both.scaled(3), both.scaled(3, 2)]).toEqual([2, 30, 6]);
});

test("a header may be removed once it is imported", async () => {
  const header = writeScratch("gone.h", "#define NEXT(x) ((x) + 1)");
  const gone = await importHeader(header);
  rmSync(header);
  expect([gone.NEXT(1), bindingReport(gone).routines]).toEqual([2, ["NEXT"]]);
});

test("a generated folder has those whose types follow from their bodies", async () => {
  const outDir = scratchFolder();
  const macros = { HALF: { returns: "double", params: ["double"] } };
  const report = await generateInterface({ text }, { outDir, macros });
  const skipped = Object.fromEntries(report.skipped.map(({ name, reason }) => [name, reason]));
  expect(Object.keys(skipped).sort().join(" ")).toBe(
    "COUNT JOINED LITERAL_LENGTH MAKE NAME PRINT SIGN SPELLED SWAP WIDTH WIPE ZERO",
  );
  expect(skipped.SIGN).toBe('its body does not say what type "b" has; give its types in the option macros');
  const program = `import { BELOW, CALLS, HALF, TO_POINTER, TWICE } from "./index.js";
    console.log(BELOW("", 4), CALLS(), HALF(7), TO_POINTER(0), TWICE((x) => x + 1n, 1));`;
  writeScratch("use.ts", program, outDir);
  expect(await typeErrors(outDir)).toEqual([]);
  expect(runModule(outDir, "use.ts", { TSLLVM_LLVM: outDir })).toMatchObject({ stdout: "-5 1 3.5 null 3n\n" });
});
