// A file that a tool must open by name cannot start with a checksum. So it is named by the hash of its content, and an
// ordinary entry of the cache leads from the key to that name.
import { randomUUID } from "node:crypto";
import { existsSync, lstatSync, openSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { hash, isPrivate, recallJson, storeJson, usableFolder, writeToCache, type CacheKey } from "./cache.js";

const nameOf = (content: Uint8Array): string => hash([content]).toString("hex");

/** The path of the file that was kept for this key, if it is still there and whole. */
export function cachedFile(key: CacheKey): string | undefined {
  const [folder, name] = [usableFolder(), recallJson<string>(["file", ...key])];
  if (!folder || !name) return undefined;
  const path = join(folder, name);
  try {
    const status = lstatSync(path);
    if (!status.isFile() || !isPrivate(status) || nameOf(readFileSync(path)) !== name) return undefined;
    utimesSync(path, new Date(), new Date());
    return path;
  } catch {
    // Another process has just evicted it.
    return undefined;
  }
}

/** A file that lasts as long as this process. */
function holdFile(content: Uint8Array): string {
  const path = join(tmpdir(), `tsllvm-${randomUUID()}`);
  writeFileSync(path, content, { mode: 0o600, flag: "wx" });
  const remove = (): void => rmSync(path, { force: true });
  if (!existsSync(`/proc/${process.pid}/fd`)) return (process.once("exit", remove), path);
  // An open file with no name goes however the process ends.
  const descriptor = openSync(path, "r");
  remove();
  return `/proc/${process.pid}/fd/${descriptor}`;
}

/** Writes a file for this key, and gives its path. Where the cache cannot take it, it is a temporary one. */
export function keepFile(key: CacheKey, content: Uint8Array): string {
  const folder = usableFolder();
  if (!folder) return holdFile(content);
  const path = join(folder, storeJson(["file", ...key], nameOf(content)));
  writeToCache(path, content);
  return existsSync(path) ? path : holdFile(content);
}
