// Converts between numbers and the bit patterns of LLVM's floating-point formats.
import type { FloatFormat } from "./types.js";

interface Encoding {
  exponentBits: number;
  fractionBits: number;
  /** x87 stores the leading 1 that IEEE formats imply. */
  explicitOne?: boolean | undefined;
}

const encodings: Record<Exclude<FloatFormat, "ppc_fp128">, Encoding> = {
  half: { exponentBits: 5, fractionBits: 10 },
  bfloat: { exponentBits: 8, fractionBits: 7 },
  float: { exponentBits: 8, fractionBits: 23 },
  double: { exponentBits: 11, fractionBits: 52 },
  x86_fp80: { exponentBits: 15, fractionBits: 63, explicitOne: true },
  fp128: { exponentBits: 15, fractionBits: 112 },
};

const scratch = new DataView(new ArrayBuffer(8));
const bitLength = (value: bigint): number => (value === 0n ? 0 : value.toString(2).length);

function shiftRoundingToEven(value: bigint, shift: number): bigint {
  if (shift <= 0) return value << BigInt(-shift);
  const kept = value >> BigInt(shift);
  const lost = BigInt.asUintN(shift, value);
  const half = 1n << BigInt(shift - 1);
  return lost > half || (lost === half && kept % 2n === 1n) ? kept + 1n : kept;
}

/** Converts the magnitude of a float whose leading 1 is implied. A NaN keeps the top of its payload. */
function convertMagnitude(magnitude: bigint, from: Encoding, to: Encoding): bigint {
  const fraction = BigInt.asUintN(from.fractionBits, magnitude);
  const exponent = Number(magnitude >> BigInt(from.fractionBits));
  const infinity = BigInt(2 ** to.exponentBits - 1) << BigInt(to.fractionBits);
  if (exponent === 2 ** from.exponentBits - 1) {
    if (fraction === 0n) return infinity;
    return infinity | (fraction << BigInt(to.fractionBits - from.fractionBits) || 1n << BigInt(to.fractionBits - 1));
  }
  if (magnitude === 0n) return 0n;
  const significand = exponent === 0 ? fraction : fraction | (1n << BigInt(from.fractionBits));
  // The biased exponent, in the new format, of the significand's lowest bit.
  const lowest = Math.max(exponent, 1) - 2 ** (from.exponentBits - 1) + 2 ** (to.exponentBits - 1) - from.fractionBits;
  const newExponent = Math.max(lowest + bitLength(significand) - 1, 1);
  const rounded = shiftRoundingToEven(significand, newExponent - to.fractionBits - lowest);
  const result = (BigInt(newExponent - 1) << BigInt(to.fractionBits)) + rounded;
  return result > infinity ? infinity : result;
}

/** The nearest value in another format, bits to bits. */
export function convertFloatBits(bits: bigint, fromFormat: FloatFormat, toFormat: FloatFormat): bigint {
  if (fromFormat === toFormat) return bits;
  // The low word of a ppc_fp128 is the leading double, and the other is less than half its last place.
  if (fromFormat === "ppc_fp128") return convertFloatBits(BigInt.asUintN(64, bits), "double", toFormat);
  if (toFormat === "ppc_fp128") return convertFloatBits(bits, fromFormat, "double");
  const [from, to] = [encodings[fromFormat], encodings[toFormat]];
  const implied = from.explicitOne ? ((bits >> 64n) << 63n) | BigInt.asUintN(63, bits) : bits;
  const signAt = from.exponentBits + from.fractionBits;
  const magnitude = convertMagnitude(BigInt.asUintN(signAt, implied), from, to);
  const result = ((implied >> BigInt(signAt)) << BigInt(to.exponentBits + to.fractionBits)) | magnitude;
  if (!to.explicitOne) return result;
  return ((result >> 63n) << 64n) | (magnitude >> 63n === 0n ? 0n : 1n << 63n) | BigInt.asUintN(63, result);
}

export function floatToBits(value: number, format: FloatFormat): bigint {
  scratch.setFloat64(0, value);
  // JavaScript does not promise which NaN it stores.
  return convertFloatBits(Number.isNaN(value) ? 0x7ff8n << 48n : scratch.getBigUint64(0), "double", format);
}

export function floatFromBits(bits: bigint, format: FloatFormat): number {
  scratch.setBigUint64(0, convertFloatBits(bits, format, "double"));
  return scratch.getFloat64(0);
}
