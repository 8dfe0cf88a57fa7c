import { DebugInfoBuilder, ExecutionEngine, IRBuilder, Module, emit, i32, parseModule } from "tsllvm";
import { describe, expect, test } from "vitest";
import { throughLlvm, thrownBy, tool, writeScratch } from "../support/helpers.js";
import { irFromClang, sampleCpp } from "../support/sample-programs.js";

/** The sum of the numbers from 1 to n. */
function triangle() {
  const mod = parseModule(`
    define i32 @f(i32 %n) {
    entry:
      br label %loop
    loop:
      %i = phi i32 [ 0, %entry ], [ %next, %loop ]
      %total = phi i32 [ 0, %entry ], [ %sum, %loop ]
      %next = add nsw i32 %i, 1, !note !{}
      %sum = add i32 %total, %next
      %more = icmp slt i32 %next, %n
      br i1 %more, label %loop, label %done
    done:
      %result = phi i32 [ %sum, %loop ]
      ret i32 %result
    }`);
  const fn = mod.getFunction("f");
  const run = async (n) => (await ExecutionEngine.create(mod)).function("f")(n);
  return { fn, run, get: (name) => fn.getValue(name) };
}

describe("splitBefore", () => {
  test("keeps the phis of the block and of its successors right", async () => {
    const { fn, run, get } = triangle();
    const rest = get("loop").splitBefore(get("sum"), "rest");
    expect(fn.blocks.map((block) => block.name)).toEqual(["entry", "loop", "rest", "done"]);
    expect(String(get("i"))).toBe("%i = phi i32 [ 0, %entry ], [ %next, %rest ]");
    expect(get("done").predecessors).toEqual([rest]);
    expect(await run(4)).toBe(10);
  });

  test("can split clang's code everywhere, and keeps its debug records", async () => {
    const mod = parseModule(await irFromClang(sampleCpp, "c++", "-O1", "-g"));
    const records = () => String(mod).match(/#dbg_|call void @llvm\.dbg/g).length;
    const before = records();
    for (const instruction of mod.functions.flatMap((fn) => fn.instructions))
      if (!["phi", "landingpad"].includes(instruction.opcode)) instruction.parent.splitBefore(instruction);
    mod.verify();
    expect(records()).toBe(before);
    expect(await throughLlvm(mod)).not.toContain("invalid debug info");
  });

  test("refuses a phi, and another block's instruction", () => {
    const { get } = triangle();
    expect(thrownBy(() => get("loop").splitBefore(get("total"))).code).toBe("misplaced-instruction");
    expect(thrownBy(() => get("entry").splitBefore(get("sum"))).code).toBe("foreign-value");
  });
});

test("positionAfter builds in order, and after all phis", () => {
  const { get } = triangle();
  const b = new IRBuilder().positionAfter(get("i"));
  b.neg(b.not(get("i"), { name: "first" }), { name: "second" });
  expect(
    get("loop")
      .instructions.slice(1, 5)
      .map((each) => each.name),
  ).toEqual(["total", "first", "second", "next"]);
  expect(thrownBy(() => b.positionAfter(get("loop").terminator)).code).toBe("block-terminated");
});

describe("a cloned instruction", () => {
  test("changes apart from its original", async () => {
    const { run, get } = triangle();
    const copy = get("next").clone();
    expect(get("i").users).toEqual([get("next")]);
    copy.setOperand(1, i32.const(11));
    new IRBuilder().positionAfter(get("next")).insert(copy);
    expect(String(copy)).toBe("%next.1 = add nsw i32 %i, 11, !note !0");
    copy.metadata.delete("note");
    expect(String(get("next"))).toBe("%next = add nsw i32 %i, 1, !note !0");
    get("sum").setOperand(1, copy);
    expect(await run(4)).toBe(50);
  });

  test("is checked when it is inserted", () => {
    const [{ get }, other] = [triangle(), triangle()];
    const b = new IRBuilder().positionAfter(get("sum"));
    expect(thrownBy(() => b.insert(get("sum"))).message).toContain("insert its clone()");
    expect(thrownBy(() => b.insert(other.get("sum").clone())).code).toBe("foreign-value");
    expect(thrownBy(() => b.insert(get("i").clone())).code).toBe("misplaced-instruction");
  });
});

test("an enum reaches DWARF with its names and values", async () => {
  const mod = new Module();
  const debug = new DebugInfoBuilder(mod, { file: "a.src" });
  const int = debug.basicType("int", 32, "signed");
  const color = debug.enumType("Color", int, { red: -1, green: 7 });
  debug.enumType("Unused", debug.basicType("u64", 64, "unsigned"), { top: 2n ** 64n - 1n });
  debug.global(mod.addGlobal("paint", i32.const(7)), color, { line: 1 });
  const dump = await tool("llvm-dwarfdump", [writeScratch("a.o", await emit(mod, { format: "object" }))]);
  const enumerators = [...dump.matchAll(/DW_AT_name\s+\("(\w+)"\)\s+DW_AT_const_value\s+\((.*)\)/g)];
  expect(enumerators.map(([, name, value]) => `${name}=${value}`)).toEqual([
    "red=-1",
    "green=7",
    `top=${2n ** 64n - 1n}`,
  ]);
  expect(thrownBy(() => debug.enumType("E", int, { big: 2 ** 31 })).message).toContain('"big" of the enum "E" must be');
  expect(thrownBy(() => debug.enumType("E", color, {})).message).toContain("needs a type from basicType");
});
