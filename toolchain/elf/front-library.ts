// A library with no code, which defines some symbols as plain addresses and depends on another. When it is opened with
// RTLD_DEEPBIND, the other library and all that it brings in look here first.
import { dynamicTag, fileType, segmentFlag, segmentType, sizeOf, specialSection, symbolBinding } from "./format.js";

const functionType = 2;
const largestPage = 0x10000;

const words = (...values: (number | bigint)[]): Buffer => Buffer.from(BigUint64Array.from(values, BigInt).buffer);
const halves = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
const quarters = (...values: number[]): Buffer => Buffer.from(Uint16Array.from(values).buffer);

/** `header` is that of any library for this machine, from which the architecture is taken. */
export function frontLibrary(header: Buffer, path: string, symbols: ReadonlyMap<string, bigint>): Buffer {
  const strings = Buffer.from(["", path, ...symbols.keys(), ""].join("\0"));
  const entries = [...symbols].flatMap(([name, address]) => [
    halves(strings.lastIndexOf(`\0${name}\0`) + 1),
    quarters((symbolBinding.global << 4) | functionType, specialSection.absolute),
    words(address, 0),
  ]);
  const table = Buffer.concat([Buffer.alloc(sizeOf.symbol), ...entries]);
  // One bucket, whose chain runs from the last symbol to the first.
  const chain = Array.from({ length: symbols.size }, (_, index) => index);
  const hash = halves(1, symbols.size + 1, symbols.size, 0, ...chain);

  const [segmentCount, dynamicSize] = [3, 7 * sizeOf.dynamic];
  const dynamicAt = sizeOf.header + segmentCount * sizeOf.segment;
  const tableAt = dynamicAt + dynamicSize;
  const hashAt = tableAt + table.length;
  const stringsAt = hashAt + hash.length;
  const dynamic = [
    [dynamicTag.needed, 1],
    [dynamicTag.hash, hashAt],
    [dynamicTag.symbols, tableAt],
    [dynamicTag.symbolSize, sizeOf.symbol],
    [dynamicTag.strings, stringsAt],
    [dynamicTag.stringsSize, strings.length],
    [dynamicTag.end, 0],
  ];
  const segment = (type: number, at: number, size: number, align: number): Buffer[] => [
    halves(type, segmentFlag.read | segmentFlag.write),
    words(at, at, at, size, size, align),
  ];
  return Buffer.concat([
    header.subarray(0, 16),
    quarters(fileType.shared),
    header.subarray(18, 24),
    words(0, sizeOf.header, 0),
    header.subarray(48, 52),
    quarters(sizeOf.header, sizeOf.segment, segmentCount, 0, 0, 0),
    ...segment(segmentType.load, 0, stringsAt + strings.length, largestPage),
    ...segment(segmentType.dynamic, dynamicAt, dynamicSize, 8),
    ...segment(segmentType.stack, 0, 0, 16),
    words(...dynamic.flat()),
    table,
    hash,
    strings,
  ]);
}
