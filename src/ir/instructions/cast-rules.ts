import { fail } from "../errors.js";
import { x86Amx, x86Mmx } from "../standard-types.js";
import {
  FloatType,
  IntType,
  TargetType,
  VectorType,
  sameShape,
  type Family,
  type PointerType,
  type Type,
} from "../types.js";
import type { CastOpcode } from "./opcodes.js";

const registerBits = new Map<Type, number>([
  [x86Mmx, 64],
  [x86Amx, 8192],
]);

/** The bits in a scalar or vector of numbers; 0 for any other type. */
export function primitiveBits(type: Type): number {
  if (type instanceof VectorType) return type.length * primitiveBits(type.subtypes[0]);
  if (type instanceof IntType || type instanceof FloatType) return type.bits as number;
  return registerBits.get(type) ?? 0;
}

export const isScalable = (type: Type): boolean => type instanceof VectorType && type.scalable;

const addressSpaceOf = (type: Type): number => (type.scalar as PointerType).addressSpace;
const laneCount = (type: Type): number => (type instanceof VectorType ? type.length : 1);

const narrower = (from: Type, to: Type): boolean => primitiveBits(to) < primitiveBits(from);
const wider = (from: Type, to: Type): boolean => primitiveBits(to) > primitiveBits(from);

type CastRule = [from: Family, to: Family, demand?: string, holds?: (from: Type, to: Type) => boolean];

const castRules: Record<Exclude<CastOpcode, "bitcast">, CastRule> = {
  trunc: ["int", "int", "narrower ", narrower],
  zext: ["int", "int", "wider ", wider],
  sext: ["int", "int", "wider ", wider],
  fptrunc: ["float", "float", "narrower ", narrower],
  fpext: ["float", "float", "wider ", wider],
  fptoui: ["float", "int"],
  fptosi: ["float", "int"],
  uitofp: ["int", "float"],
  sitofp: ["int", "float"],
  ptrtoint: ["pointer", "int"],
  ptrtoaddr: ["pointer", "int"],
  inttoptr: ["int", "pointer"],
  addrspacecast: ["pointer", "pointer", "other address space's ", (a, b) => addressSpaceOf(a) !== addressSpaceOf(b)],
};

function canBitcast(from: Type, to: Type): boolean {
  if (isScalable(from) !== isScalable(to)) return false;
  if (from.family === "pointer" && to.family === "pointer") {
    return addressSpaceOf(from) === addressSpaceOf(to) && laneCount(from) === laneCount(to);
  }
  if (from instanceof TargetType) return to instanceof TargetType;
  return primitiveBits(from) > 0 && primitiveBits(from) === primitiveBits(to);
}

export function checkCast(opcode: CastOpcode, from: Type, to: Type): void {
  const refuse = (reason: string): never => fail("type-mismatch", `cannot ${opcode} ${from} to ${to}: ${reason}`);
  if (opcode === "bitcast") {
    if (!canBitcast(from, to)) refuse("it takes numbers or vectors of one size, or pointers of one address space");
    return;
  }
  const [fromFamily, toFamily, demand = "", holds] = castRules[opcode];
  if (!sameShape(from, to)) refuse("the lanes differ");
  if (from.family !== fromFamily || to.family !== toFamily || holds?.(from, to) === false) {
    refuse(`it goes from ${fromFamily} to ${demand}${toFamily}`);
  }
}
