// Picks lines from a text file. Compiled, the loop calls fgets directly.
import { deepStrictEqual } from "node:assert";
import { fileURLToPath } from "node:url";
import { compileFunction, importHeader } from "tsllvm";

const { fopen, fclose, fgets } = await importHeader("stdio.h", { routines: ["fopen", "fclose", "fgets"] });

/** Copies the lines with the numbers in `wanted`, which ascend, to `out`, and gives their length. */
function sampleLines(file, wanted, out) {
  const line = new Uint8Array(1024);
  let [number, next, length] = [1, 0, 0];
  while (next < wanted.length && fgets(line, line.length, file)) {
    const isWanted = number === wanted[next];
    for (let i = 0; line[i] !== 0; i++) {
      if (isWanted) out[length++] = line[i];
      if (line[i] === 10) [number, next] = [number + 1, next + Number(isWanted)];
    }
  }
  return length;
}

function run(sample) {
  const file = fopen(process.argv[2] ?? fileURLToPath(import.meta.url), "r");
  const out = Buffer.alloc(4096);
  const length = sample(file, Int32Array.of(1, 3), out);
  fclose(file);
  return out.toString("utf8", 0, length);
}

const text = run(await compileFunction(sampleLines, { params: ["pointer", "i32[]", "u8[]"], imports: { fgets } }));
deepStrictEqual(text, run(sampleLines));
process.stdout.write(text);
