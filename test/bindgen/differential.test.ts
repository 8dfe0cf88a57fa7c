// Every name of some large headers is put to a C library that includes the header, and is loaded beside the bindings.
import { execFileSync } from "node:child_process";
import { addressOf, bindingReport, c, createProxy, importHeader, parseTranslationUnit } from "tsllvm";
import { expect, test } from "vitest";
import { toolPath } from "../../toolchain/discover.js";
import { compileLibrary, llvm } from "../support/helpers.js";

const clang = await toolPath(llvm, "clang");
const libc = ["errno.h", "signal.h", "pthread.h", "math.h", "stdio.h", "sys/stat.h", "netinet/in.h", "sys/socket.h"];
const linux = ["linux/pkt_sched.h", "linux/input.h", "linux/rtnetlink.h"];

const octal = (text) => [...Buffer.from(text)].map((byte) => `\\${byte.toString(8)}`).join("");
const doubleBits = (value) => new BigUint64Array(Float64Array.of(value).buffer)[0];
const addressOrUndefined = (thing) => {
  try {
    return addressOf(thing);
  } catch {
    return undefined;
  }
};

/** C expressions, each with the integer that the bindings say it is. */
function* claimsOfValue(name, value) {
  if (typeof value === "string") yield [`!__builtin_strcmp((const char *)(${name}), "${octal(value)}")`, 1];
  else if (typeof value === "bigint" || typeof value === "boolean") yield [name, value];
  else if (typeof value === "number" && Number.isNaN(value)) yield [`(${name}) != (${name})`, 1];
  else if (typeof value === "number") yield [`bits_of(${name})`, doubleBits(value)];
  else if (value === null) yield [name, 0];
}

function* claimsOfType(name, type, macros) {
  if (!type.isComplete) return;
  // A typedef of a function type is bound as the pointer.
  yield [`is_function(${name}) ? 8 : sizeof(${name})`, type.size];
  yield [`is_function(${name}) ? 8 : _Alignof(${name})`, type.align];
  if (!type.fields) return;
  const reached = Object.getOwnPropertyNames(type.wrap(new Uint8Array(type.size)));
  for (const field of [...type.fields, ...type.aliases].filter((each) => reached.includes(each.name))) {
    // C cannot name a field that a macro hides.
    if (field.bits || (macros.has(field.name) && !type.aliases.includes(field))) continue;
    yield [`__builtin_offsetof(${name}, ${field.name})`, field.offset];
    if (field.type.size > 0) yield [`sizeof(((${name} *)0)->${field.name})`, field.type.size];
  }
}

function* claimsOf(bindings, macros) {
  const { routines, variables, constants } = bindingReport(bindings);
  for (const name of constants) {
    const value = bindings[name];
    yield* claimsOfValue(name, value);
    const address = addressOrUndefined(value);
    // Each library has its own copy of a string, so what is there is compared.
    if (address !== undefined && macros.get(name).includes('"'))
      yield [`*(const char *)(${name})`, c.char.wrap(address).value];
    else if (address !== undefined) yield [name, address];
  }
  for (const name of routines) {
    const address = addressOrUndefined(bindings[name]);
    if (address !== undefined) yield [`&(${name})`, address];
  }
  for (const name of variables) {
    // The first two change with each call, and the third is a table with no NUL.
    const { value } = /^(errno|h_errno|g_utf8_skip)$/.test(name) ? {} : bindings[name];
    if (typeof value !== "object") yield* claimsOfValue(name, value);
    else if (value && addressOrUndefined(bindings[name]) && !/^(std(in|out|err)|in6addr_.*)$/.test(name))
      yield [`&${name}`, addressOf(bindings[name])];
  }
  for (const [name, type] of Object.entries(bindings))
    if (type?.isComplete === true) yield* claimsOfType(name, type, macros);
  for (const kind of ["struct", "union"])
    for (const [name, type] of Object.entries(bindings[`${kind}s`] ?? {}))
      if (!name.startsWith("__va_list")) yield* claimsOfType(`${kind} ${name}`, type, macros);
}

test.each([
  ["glibc", libc, [], 2000, 300],
  ["Linux", linux, [], 2000, 0],
  ["glib", ["glib.h"], ["glib-2.0"], 3500, 1000],
  ["SDL2", ["SDL.h"], ["sdl2"], 3000, 500],
])("every name of %s means what it does in C", async (_, headers, pkgConfig, fewest, fewestRoutines) => {
  const bindings = await importHeader(headers, { pkgConfig });
  const flags = pkgConfig.flatMap((name) =>
    String(execFileSync("pkg-config", ["--cflags", "--libs", name]))
      .trim()
      .split(" "),
  );
  const includes = headers.map((header) => `#include <${header}>\n`).join("");
  const defined = String(execFileSync(clang, ["-E", "-dM", "-w", "-x", "c", "-", ...flags], { input: includes }));
  const macros = new Map(
    [...defined.matchAll(/^#define (\w+)(?: (.*))?$/gm)].map(([, name, body = ""]) => [name, body]),
  );

  const claims = [...claimsOf(bindings, macros)];
  const source = `${includes}
    #define is_function(T) __builtin_types_compatible_p(__typeof__((0, *(T *)0)), T *)
    static unsigned long bits_of(double x) { unsigned long bits; __builtin_memcpy(&bits, &x, 8); return bits; }
    void answer(unsigned long *out) { ${claims.map(([text]) => `*out++ = (unsigned long)(${text});`).join("\n")} }`;
  const library = compileLibrary(source, { compiler: clang, flags: ["-O0", "-lm", ...flags] });
  const answers = new BigUint64Array(claims.length);
  (await createProxy("answer", c.void, [c.pointer(c.uint64)], { libraries: [library] }))(answers);
  expect(claims.filter(([, value], index) => BigInt.asUintN(64, BigInt(value)) !== answers[index])).toEqual([]);
  expect(claims.length).toBeGreaterThan(fewest);
  expect(claims.filter(([text]) => text.startsWith("&(")).length, "routines").toBeGreaterThanOrEqual(fewestRoutines);

  // Nothing is dropped in silence.
  const unit = await parseTranslationUnit(headers, { pkgConfig });
  const records = [bindings, bindings.structs, bindings.unions].flatMap((each) => Object.values(each ?? {}));
  const accounted = new Set([
    ...Object.keys(bindings),
    ...bindingReport(bindings).skipped.map(({ name }) => name),
    ...records.flatMap((type) => type?.aliases?.map(({ name }) => name) ?? []),
  ]);
  const names = unit.declarations({ files: unit.ownFiles }).flatMap((each) => {
    if (each.kind === "enum") return each.enumerators.map(({ name }) => name);
    return each.kind === "struct" || each.kind === "union" ? [] : [each.name];
  });
  const expansions = String(
    execFileSync(clang, ["-E", "-P", "-w", "-x", "c", "-", ...flags], {
      input:
        includes +
        names
          .filter((name) => !accounted.has(name))
          .map((name) => `@ "${name}" ${name}\n`)
          .join(""),
      maxBuffer: 2 ** 26,
    }),
  );
  expect(expansions.match(/^@ "\w+" \S.*/gm)).toBe(null);
  unit.dispose();
});
