// An object that is made only to be returned to JavaScript or thrown is made by JavaScript, from its fields.
import { addPhi, Builder } from "../hir/builder.js";
import { phi } from "../hir/core.js";
import { jumpTo, usersIn } from "../hir/edit.js";
import type { HirFunction, Instruction, Program } from "../hir/graph.js";
import { mostRecipeValues, type ResultRecipe } from "../hir/recipe.js";
import { has, joinAll, shapeOf, type Family, type Type } from "../hir/types.js";
import { objectionToLeaving } from "../infer/outputs.js";
import { throwValue } from "../library/objects.js";
import { initialFields, isAllocation } from "./scalar-replacement.js";

interface Part {
  readonly value: Instruction;
  readonly type: Type;
}

interface Form {
  readonly family: Family;
  readonly fields: readonly string[];
}

class Unpacker {
  private readonly usersOf: ReturnType<typeof usersIn>;
  private readonly added = new Set<Instruction>();

  constructor(fn: HirFunction) {
    this.usersOf = usersIn(fn);
  }

  /** Gives `user` the values that its operand is made of, and says how. */
  unpack(user: Instruction): ResultRecipe {
    const leaves: Part[] = [];
    let count = 1;
    const visit = (part: Part): ResultRecipe => {
      const form = this.formOf(part.value);
      if (!form || count + form.fields.length > mostRecipeValues) return leaves.push(part) - 1;
      count += form.fields.length;
      return {
        family: form.family,
        fields: form.fields.map((field, index) => [field, visit(this.partOf(part.value, index))]),
      };
    };
    const recipe = visit({ value: user.operands[0], type: user.operandTypes[0] });
    user.operands = leaves.map(({ value }) => value);
    user.operandTypes = leaves.map(({ type }) => type);
    return recipe;
  }

  private formOf(value: Instruction): Form | undefined {
    if (this.usersOf(value).length !== 1 && !this.added.has(value)) return undefined;
    if (value.is(phi)) {
      const [first, ...others] = value.operands.map((each) => this.formOf(each));
      const isSame = (other?: Form): boolean =>
        other?.family.key === first?.family.key && String(other?.fields) === String(first?.fields);
      return others.every(isSame) ? first : undefined;
    }
    if (
      !isAllocation(value) ||
      objectionToLeaving(shapeOf(value.type)) ||
      value.operandTypes.some((type) => has(type, "hole"))
    )
      return undefined;
    return { family: value.detail.family, fields: initialFields(value) };
  }

  private partOf(value: Instruction, index: number): Part {
    if (!value.is(phi)) return { value: value.operands[index], type: value.operandTypes[index] };
    const parts = value.operands.map((each) => this.partOf(each, index));
    const made = addPhi(
      value.block,
      parts.map((part) => part.value),
      value.site,
    );
    made.type = joinAll(parts.map(({ type }) => type));
    this.added.add(made);
    return { value: made, type: made.type };
  }
}

export function unpackThrows(fn: HirFunction): boolean {
  const throws = fn.instructions.filter((each) => each.is(throwValue) && each.detail === 0);
  const unpacker = throws.length > 0 && new Unpacker(fn);
  for (const at of throws) at.detail = (unpacker as Unpacker).unpack(at);
  return throws.length > 0;
}

/** Leaves the function with one `return`, if it has any. */
function joinReturns(fn: HirFunction): Instruction | undefined {
  const returns = fn.blocks.filter(({ end }) => end.detail.kind === "return");
  if (returns.length < 2) return returns[0]?.end as Instruction | undefined;
  const b = new Builder(fn, fn.addBlock(), fn.site);
  const result = addPhi(
    b.block,
    returns.map(({ end }) => end.operands[0]),
    fn.site,
  );
  [result.type] = fn.results;
  for (const block of returns) jumpTo(block, b.block);
  b.return(result);
  return Object.assign(b.block.end as Instruction, { operandTypes: fn.results });
}

export function unpackResult(program: Program): void {
  const { main } = program;
  const end = joinReturns(main);
  if (!end) return;
  program.result = new Unpacker(main).unpack(end);
  main.results = end.operandTypes;
}
