// Decides whether the first part of later turns may run before the stores of earlier ones.
import type { Builder } from "../../hir/builder.js";
import { overlap } from "../../hir/calls.js";
import type { Instruction } from "../../hir/graph.js";
import type { Structure } from "../../hir/structure.js";
import { isOnly } from "../../hir/types.js";
import { loadElement, storeElement } from "../../library/lists.js";
import { logic } from "../../library/values.js";
import { bytesPerItem, newView, placing } from "../../library/views.js";
import type { Access } from "../parallel/accesses.js";
import { Conditions } from "../parallel/independence.js";
import { Indices } from "../parallel/indices.js";
import { Obstacle, type Split } from "./split.js";

const dependent = new Obstacle("a turn may read what an earlier one writes");

/** Gives the test that it may, which `b` builds before the loop. */
export function mayRunAhead(b: Builder, split: Split, structure: Structure): Instruction {
  const { loop, counter } = split.counted;
  const order = [...split.blocks, ...loop.blocks.slice(loop.blocks.indexOf(split.cut))].flatMap(({ body }) => body);
  const accessOf = (at: Instruction): Access & { base: Instruction } => {
    const [base, index] = at.operands;
    if ((!at.is(loadElement) && !at.is(storeElement)) || loop.defines(base) || !isOnly(base.type, "typedArray"))
      throw dependent;
    return { at, base, index, stride: bytesPerItem(base.type), isWrite: at.is(storeElement) };
  };
  const reads = order.filter((at) => split.isEarly(at) && at.effects.reads?.length);
  const isOfNewArray = (at: Instruction): boolean =>
    at.is(storeElement) && at.operands[0].is(newView) && loop.defines(at.operands[0]);
  const indices = new Indices(b, loop, structure);
  const tests: Instruction[] = [];
  for (const write of order.filter((at) => at.effects.writes?.length && !isOfNewArray(at))) {
    const rivals = reads.filter((read) => overlap(write.effects.writes, read.effects.reads)).map(accessOf);
    for (const base of new Set(rivals.map((each) => each.base))) {
      const [written, conditions] = [accessOf(write), new Conditions(indices, counter)];
      // A read that comes after the write in its own turn must see it.
      const areIndependent = rivals.every(
        (read) =>
          read.base !== base || (order.indexOf(read.at) < order.indexOf(write) && conditions.add(written, read)),
      );
      if (base === written.base && !areIndependent) throw dependent;
      const lie = (how: "apart" | "same start"): Instruction => b.add(placing, [written.base, base], how);
      if (base === written.base) tests.push(...conditions.tests());
      else
        tests.push(
          areIndependent
            ? b.add(logic, [lie("apart"), indices.all([lie("same start"), ...conditions.tests()])], "or")
            : lie("apart"),
        );
    }
  }
  return indices.all(tests);
}
