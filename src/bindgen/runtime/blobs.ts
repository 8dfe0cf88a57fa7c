// A blob is how a string or a container travels between JavaScript and a C++ shim: a count of 64 bits, and then the items.
import { foreignPlace } from "../../c/memory.js";
import { scalars } from "../../c/scalars.js";
import { alignUp } from "../../ir/data-layout.js";
import { decodeText } from "../../ir/text.js";
import { bytesToRead } from "../../runtime/foreign-memory.js";

export function readWord(address: bigint): bigint {
  const { view, offset } = foreignPlace(scalars.uint64, address, undefined);
  return view.getBigUint64(offset, true);
}

export const bytesAt = (address: bigint, length: number): Buffer => {
  const { view, offset } = foreignPlace({ size: length, align: 1 }, address, undefined);
  return bytesToRead(view, offset, length);
};

/** Bytes that are not UTF-8 become lone surrogates, which go back as the same bytes. */
export function readBlobString(blob: bigint): string {
  const bytes = bytesAt(blob + 8n, Number(readWord(blob)));
  const text = bytes.toString();
  return text.includes("\ufffd") ? decodeText(bytes) : text;
}

export function readStrings(blob: bigint): string[] {
  let at = blob + 8n;
  return Array.from({ length: Number(readWord(blob)) }, () => {
    const text = readBlobString(at);
    at += 8n + ((readWord(at) + 7n) & ~7n);
    return text;
  });
}

/** A count, and room after it, padded to 8 bytes. */
export function newBlob(count: number, size: number): Buffer {
  const blob = Buffer.alloc(8 + alignUp(size, 8));
  blob.writeBigUInt64LE(BigInt(count));
  return blob;
}

export function writeWord(address: bigint, value: bigint): void {
  const { view, offset } = foreignPlace(scalars.uint64, address, undefined);
  view.setBigUint64(offset, value, true);
}
