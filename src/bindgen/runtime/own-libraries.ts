// Libraries that lie inside a folder of bindings, and move with it. The shim is loaded from a copy, so `$ORIGIN` would not
// find them. Its search path is a long blank instead, which is filled in as it is loaded.
import { fileURLToPath } from "node:url";

/** Stored shims have it, so it never changes. */
export const searchPathMark = "/tsllvm-own-libraries-";
export const searchPathLength = 4096;

/** `folders` are URLs, relative to the shim's. */
export function fillSearchPath(bytes: Buffer, shim: URL, folders: readonly string[]): void {
  const paths = folders.map((folder) => fileURLToPath(new URL(folder, shim)));
  const [text, start] = [`${paths.join(":")}\0`, bytes.indexOf(searchPathMark)];
  const refuse = (reason: string): never => {
    throw new Error(`cannot load ${fileURLToPath(shim)}: ${reason}`);
  };
  if (start < 0) refuse("it is not the shim of these bindings");
  if (paths.some((path) => /:|\$\{?(ORIGIN|LIB|PLATFORM)\b/.test(path)) || Buffer.byteLength(text) >= searchPathLength)
    refuse("the system cannot look for its libraries in a folder whose path has a colon or $ORIGIN, or is so long");
  bytes.write(text, start);
}
