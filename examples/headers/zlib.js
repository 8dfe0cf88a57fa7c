// A streaming deflate with the system's zlib, which Node's own copy then inflates.
import { inflateSync } from "node:zlib";
import { importHeader } from "tsllvm";

const z = await importHeader("zlib.h", { libraries: ["z"] });
const stream = z.z_stream.alloc();
z.deflateInit(stream, z.Z_BEST_COMPRESSION);

const lines = Array.from({ length: 1000 }, (_, i) => `line ${i}\n`);
const chunks = [];
lines.forEach((line, index) => {
  const input = Buffer.from(line);
  Object.assign(stream, { next_in: input, avail_in: input.length });
  do {
    const output = Buffer.alloc(256);
    Object.assign(stream, { next_out: output, avail_out: output.length });
    z.deflate(stream, index === lines.length - 1 ? z.Z_FINISH : z.Z_NO_FLUSH);
    chunks.push(output.subarray(0, output.length - stream.avail_out));
  } while (stream.avail_out === 0);
});
z.deflateEnd(stream);

console.log(`zlib ${z.zlibVersion()}, from a header of ${z.ZLIB_VERSION}`);
console.log(
  `${stream.total_in} bytes to ${stream.total_out}, and back: ${String(inflateSync(Buffer.concat(chunks))) === lines.join("")}`,
);
