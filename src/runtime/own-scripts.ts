export { importOfScript } from "../../toolchain/own-scripts.js";
