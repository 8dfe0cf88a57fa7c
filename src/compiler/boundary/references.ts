// References to C's memory at the boundary.
import { array } from "../../c/arrays.js";
import { MemoryPlace, foreignPlace } from "../../c/memory.js";
import { scalars } from "../../c/scalars.js";
import { pointsTo, type Place } from "../../c/type.js";
import { Reference, pointerIn } from "../../runtime/reference.js";
import type { Member } from "../hir/types.js";
import { typeOfReference } from "../library/c-data.js";

export function isReferenceTo(member: Member, value: unknown): value is Reference {
  if (!(value instanceof Reference)) return false;
  const [given] = typeOfReference(value);
  return (
    given.kind === member.kind && (!("record" in member) || pointsTo(member.record, (given as typeof member).record))
  );
}

/** One that points into what the call was given keeps that alive. */
export function referenceAt(member: Member, address: bigint, length: number, given: readonly unknown[]): unknown {
  let type = scalars.void as Place["type"];
  if ("record" in member) type = member.kind === "struct" ? member.record : array(member.record, length);
  const holds = (each: unknown): each is Place =>
    each instanceof MemoryPlace && address >= each.address && address < each.address + BigInt(each.type.size);
  const holder = given.map(pointerIn).find(holds);
  return type.reference(
    holder ? holder.at(type, Number(address - holder.address)) : foreignPlace(type, address, undefined),
  );
}
