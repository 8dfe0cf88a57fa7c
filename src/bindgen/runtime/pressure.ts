// V8 collects by the size of its own heap, and cannot see what a C++ object holds: a z3 context is 17 MB behind a few words.
// It does count ArrayBuffers, so a large one prompts a collection. That is never touched, and so takes no real memory.

const megabyte = 2 ** 20;
const allowedGrowth = 128 * megabyte;
/** A collection takes about 1 ms for each megabyte of the heap, so this keeps them to a tenth of the time. */
const pausePerMegabyte = 10;
const pauseBetweenLooks = 20;

let leastSize = Infinity;
let nextLook = 0;

/** Called for each object that is left to the collector. While the process has grown, this prompts collections. */
export function relievePressure(): void {
  const now = performance.now();
  if (now < nextLook) return;
  nextLook = now + pauseBetweenLooks;
  const size = process.memoryUsage.rss();
  leastSize = Math.min(leastSize, size);
  if (size < leastSize + allowedGrowth) return;
  nextLook = now + (pausePerMegabyte * process.memoryUsage().heapUsed) / megabyte;
  try {
    new ArrayBuffer(allowedGrowth);
  } catch {
    // With no address space to spare, V8 has just collected anyway.
  }
}
