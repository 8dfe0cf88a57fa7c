// Preloaded, this makes koffi refuse views of native memory, as it does in Electron.
const { createRequire } = require("node:module");

const koffi = createRequire(createRequire(`${process.cwd()}/`).resolve("tsllvm"))("koffi");

koffi.view = koffi.default.view = () => {
  throw new Error("This runtime does not support external buffers");
};
