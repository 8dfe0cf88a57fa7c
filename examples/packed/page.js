/* global document */
import { limit, mandelbrot as packed } from "./dist/index.js";
import { allocate } from "./dist/machine.js";
import { mandelbrot as plain } from "./mandelbrot.js";

function paint(canvas, counts) {
  const context = canvas.getContext("2d");
  const image = context.createImageData(canvas.width, canvas.height);
  counts.forEach((count, index) => {
    const glow = count === limit ? 0 : Math.sqrt(count / 60);
    image.data.set([255 * glow * glow, 200 * glow, 40 + 260 * glow * (1.3 - glow), 255], 4 * index);
  });
  context.putImageData(image, 0, 0);
}

/** The time is the least of a few runs, since a browser compiles both kinds of code better once they have run. */
async function draw(id, fn, makeArray) {
  const canvas = document.querySelector(`#${id} canvas`);
  const counts = makeArray(canvas.width * canvas.height);
  let time = Infinity;
  for (let run = 0; run < 3; run++) {
    await new Promise((proceed) => setTimeout(proceed));
    const start = performance.now();
    fn(counts, canvas.width, canvas.height, limit);
    time = Math.min(time, performance.now() - start);
  }
  paint(canvas, counts);
  document.querySelector(`#${id} output`).value = `${time.toFixed(0)} ms`;
  return { counts, time };
}

async function compare() {
  const before = await draw("plain", plain, (length) => new Int32Array(length));
  // An ordinary array would do too, and be copied in and back.
  const after = await draw("packed", packed, (length) => allocate(Int32Array, length));
  const isSame = before.counts.every((count, index) => count === after.counts[index]);
  const speed = `The packed function ran ${(before.time / after.time).toFixed(1)} times as fast.`;
  document.querySelector("#verdict").textContent =
    `${isSame ? "Every pixel is the same." : "The pictures differ."} ${speed}`;
}

compare();
