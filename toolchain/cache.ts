// An entry is a file named by the hash of its key. It holds a checksum of that name and the content, then the content,
// so one that is cut short, damaged or misplaced is seen as absent.
import { createHash, randomBytes } from "node:crypto";
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { host } from "./platforms.js";
import { toText } from "./process.js";

/** Part of every key. Raise it when an entry's meaning changes. */
const cacheFormat = "1";
export const cacheSizeLimit = 256 * 2 ** 20;
const checksumLength = 32;
const entryName = /^[0-9a-f]{64}$/;
const temporaryName = /^[0-9a-f]{64}\.\w+\.tmp$/;
const hour = 3_600_000;

export type CacheKey = readonly (string | Uint8Array)[];

export function hash(parts: CacheKey): Buffer {
  const digest = createHash("sha256");
  for (const part of parts) digest.update(`${part.length}:`).update(part);
  return digest.digest();
}

/** A user whom the system does not know has none. */
export function homeFolder(): string | undefined {
  try {
    return homedir() || undefined;
  } catch {
    return undefined;
  }
}

/** The folder that is asked for, or undefined when caching is off or there is no home to do it in. */
export function cacheFolder(): string | undefined {
  const { TSLLVM_CACHE: setting, XDG_CACHE_HOME: base } = process.env;
  if (setting) return setting === "off" ? undefined : resolve(setting);
  if (base && isAbsolute(base)) return join(base, "tsllvm");
  const home = homeFolder();
  return home && join(home, ".cache", "tsllvm");
}

const warned = new Set<string>();

function warnOnce(folder: string, reason: string): void {
  if (warned.has(folder)) return;
  warned.add(folder);
  process.emitWarning(
    `tsllvm cannot cache builds in ${folder}: ${reason}. Set TSLLVM_CACHE to another folder, or to off.`,
  );
}

/** Entries are run as code, so nobody else may be able to write them. On Windows, the modes that Node gives mean nothing. */
export const isPrivate = ({ uid, mode }: { uid: number; mode: number }): boolean =>
  !host.isPosix || (uid === (process.getuid?.() ?? uid) && (mode & 0o022) === 0);

/** The cache's folder, unless it is off or cannot be used. The latter gives a warning. */
export function usableFolder(): string | undefined {
  const folder = cacheFolder();
  if (folder === undefined) return undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (isPrivate(statSync(folder))) return folder;
    warnOnce(folder, "other users can write to it");
  } catch (error) {
    warnOnce(folder, (error as Error).message);
  }
  return undefined;
}

function readEntry(path: string): Uint8Array | undefined {
  let content: Buffer | undefined;
  try {
    const status = lstatSync(path, { throwIfNoEntry: false });
    if (!status?.isFile() || !isPrivate(status)) return undefined;
    const file = readFileSync(path);
    const rest = file.subarray(checksumLength);
    if (hash([basename(path), rest]).equals(file.subarray(0, checksumLength))) content = rest;
    if (content && Date.now() - status.mtimeMs > hour) utimesSync(path, new Date(), new Date());
  } catch {
    // Another process has just evicted it, or the folder is read-only.
  }
  return content;
}

export interface CacheEntry {
  path: string;
  size: number;
  usedAt: number;
}

/** Our files in the folder, the least recently used first. Anything else there is left alone. */
export function cacheEntries(folder: string): CacheEntry[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  const entries = names.flatMap((name) => {
    const path = join(folder, name);
    const status =
      entryName.test(name) || temporaryName.test(name) ? lstatSync(path, { throwIfNoEntry: false }) : undefined;
    return status?.isFile() ? [{ path, size: status.size, usedAt: status.mtimeMs }] : [];
  });
  return entries.sort((a, b) => a.usedAt - b.usedAt);
}

/** Evicts down to `limit`, removes what killed writers left, and gives the size that remains. */
export function trimCache(folder: string, limit: number): number {
  const entries = cacheEntries(folder);
  let total = entries.reduce((sum, entry) => sum + entry.size, 0);
  for (const { path, size, usedAt } of entries) {
    if (path.endsWith(".tmp") ? Date.now() - usedAt < hour : total <= limit) continue;
    rmSync(path, { force: true });
    total -= size;
  }
  return total;
}

/** Listing the folder on every write would be slow, so a process counts what it adds between listings. */
const bytesUntilTrim = new Map<string, number>();
const sizeAfterTrim = cacheSizeLimit * 0.9;
/** Other processes add to the folder too, so it is listed again long before this one alone could fill it. */
const mostBetweenTrims = cacheSizeLimit / 64;

const writeEntry = (path: string, content: Uint8Array): void =>
  writeToCache(path, Buffer.concat([hash([basename(path), content]), content]));

/** Puts a file in the cache's folder, whole or not at all, and makes room for it. */
export function writeToCache(path: string, content: Uint8Array): void {
  const folder = dirname(path);
  const temporary = `${path}.${randomBytes(8).toString("hex")}.tmp`;
  try {
    writeFileSync(temporary, content, { mode: 0o600, flag: "wx" });
    renameSync(temporary, path);
    let room = (bytesUntilTrim.get(folder) ?? 0) - content.length;
    if (room < 0) room = Math.min(cacheSizeLimit - trimCache(folder, sizeAfterTrim), mostBetweenTrims);
    bytesUntilTrim.set(folder, room);
  } catch (error) {
    if (existsSync(temporary)) rmSync(temporary, { force: true });
    warnOnce(folder, (error as Error).message);
  }
}

function entryPath(key: CacheKey): string | undefined {
  const folder = usableFolder();
  return folder === undefined ? undefined : join(folder, hash([cacheFormat, ...key]).toString("hex"));
}

/** What was stored for this key, if it is still there. */
export function recallJson<Data>(key: CacheKey): Data | undefined {
  const path = entryPath(key);
  const found = path ? readEntry(path) : undefined;
  return found && (JSON.parse(toText(found)) as Data);
}

export function storeJson<Data>(key: CacheKey, data: Data): Data {
  const path = entryPath(key);
  if (path) writeEntry(path, Buffer.from(JSON.stringify(data)));
  return data;
}

/** What `produce` gave for this key before, if `isCurrent` agrees, or else what it gives now. */
export async function cached(
  key: CacheKey,
  produce: () => Promise<Uint8Array>,
  isCurrent: (content: Uint8Array) => boolean = () => true,
): Promise<Uint8Array> {
  const path = entryPath(key);
  if (path === undefined) return produce();
  const found = readEntry(path);
  if (found && isCurrent(found)) return found;
  const content = await produce();
  writeEntry(path, content);
  return content;
}

/** The same, for what is produced at once. */
export function cachedNow(key: CacheKey, produce: () => Uint8Array): Uint8Array {
  const path = entryPath(key);
  if (path === undefined) return produce();
  const found = readEntry(path);
  if (found) return found;
  const content = produce();
  writeEntry(path, content);
  return content;
}

export async function cachedJson<Data>(
  key: CacheKey,
  produce: () => Promise<Data>,
  isCurrent?: (data: Data) => boolean,
): Promise<Data> {
  let data: Data | undefined;
  const parse = (content: Uint8Array): Data => (data = JSON.parse(toText(content)) as Data);
  const encode = async (): Promise<Uint8Array> => {
    data = undefined;
    return Buffer.from(JSON.stringify(await produce()));
  };
  const content = await cached(key, encode, isCurrent && ((found) => isCurrent(parse(found))));
  return data ?? parse(content);
}

/** Changes when the file does. */
export function fileStamp(path: string): string {
  const status = existsSync(path) && statSync(path, { throwIfNoEntry: false });
  return status ? `${path} ${status.size} ${status.mtimeMs} ${status.ctimeMs}` : `${path} absent`;
}
