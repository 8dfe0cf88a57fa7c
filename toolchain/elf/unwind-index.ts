import { sectionFlag, sectionType } from "./format.js";
import { OutputSection } from "./write.js";

/** DWARF's codes for how an address is stored. */
const encoding = { unsigned32: 0x03, fromHere32: 0x1b, fromIndex32: 0x3b };

/**
 * The sorted table by which an unwinder finds a function's record in `frames`, which is `.eh_frame`. `targetAt` gives the
 * address that the relocation at an offset there refers to.
 */
export function unwindIndex(frames: OutputSection, targetAt: (offset: number) => () => number): OutputSection {
  const content = frames.content as Buffer;
  const records: { at: number; start: () => number }[] = [];
  for (let at = 0; at + 8 <= content.length; at += 4 + content.readUInt32LE(at)) {
    const describesFunction = content.readUInt32LE(at + 4) !== 0;
    if (describesFunction) records.push({ at, start: targetAt(at + 8) });
  }
  // A record of length zero ends the list.
  frames.append([4, 0]);

  const index = new OutputSection(".eh_frame_hdr", sectionType.bytes, sectionFlag.load, 4);
  index.append([1, 1], [1, encoding.fromHere32], [1, encoding.unsigned32], [1, encoding.fromIndex32]);
  index.append([4, () => frames.address - (index.address + 4)], [4, records.length]);
  let sorted: typeof records | undefined;
  const inOrder = (): typeof records => (sorted ??= records.toSorted((a, b) => a.start() - b.start()));
  for (const position of records.keys()) {
    index.append(
      [4, () => inOrder()[position].start() - index.address],
      [4, () => frames.address + inOrder()[position].at - index.address],
    );
  }
  return index;
}
