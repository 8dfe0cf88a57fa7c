import { cacheEntries, cacheFolder, cacheSizeLimit, trimCache } from "../../toolchain/cache.js";
import { UsageError, jsonFlag, type Command } from "./command.js";

const megabytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MiB`;

export const cacheCommand: Command = {
  summary: "Show the build cache, or with clear, empty it",
  positionals: "[clear]",
  flags: jsonFlag,
  async run([action]) {
    if (action !== undefined && action !== "clear") throw new UsageError(`the only action is clear; got "${action}"`);
    const folder = cacheFolder();
    if (folder === undefined) return { text: "The cache is off.", data: { folder: null, entries: 0, bytes: 0 } };
    if (action) trimCache(folder, 0);
    const entries = cacheEntries(folder);
    const bytes = entries.reduce((sum, entry) => sum + entry.size, 0);
    return {
      text: `${folder}: ${entries.length} entries, ${megabytes(bytes)} of ${megabytes(cacheSizeLimit)}`,
      data: { folder, entries: entries.length, bytes, limit: cacheSizeLimit },
    };
  },
};
