// What the package exports. `npm run build` here packs it into dist, and index.html then works from any web server.
import { compileFunction } from "tsllvm";
import { mandelbrot as plain } from "./mandelbrot.js";

export const limit = 500;
export const mandelbrot = await compileFunction(plain, { params: ["i32[]", "i32", "i32", "i32"], parallel: true });
