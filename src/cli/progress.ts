const frames = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const [delay, interval] = [300, 100];

/** Shows that `work` is going on, if it takes long and a person is watching. */
export async function withProgress<Result>(label: string, work: Promise<Result>): Promise<Result> {
  if (!process.stderr.isTTY) return work;
  const start = performance.now();
  let isShown = false;
  const timer = setInterval(() => {
    const elapsed = performance.now() - start;
    if (elapsed < delay) return;
    isShown = true;
    const line = `${frames[Math.floor(elapsed / interval) % frames.length]} ${label} ${(elapsed / 1000).toFixed(1)} s`;
    process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  }, interval);
  try {
    return await work;
  } finally {
    clearInterval(timer);
    if (isShown) process.stderr.write("\r\x1b[K");
  }
}
