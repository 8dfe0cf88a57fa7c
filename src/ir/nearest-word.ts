/** The fewest characters to insert, delete or replace to turn one word into the other. */
function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++)
      next.push(Math.min(row[j] + Number(from[i] !== to[j]), row[j + 1] + 1, next[j] + 1));
    row = next;
  }
  return row[to.length];
}

/** The candidate that `word` is most likely a misspelling of. */
export function nearestWord(word: string, candidates: Iterable<string>): string {
  const start = word.slice(0, 100);
  return [...candidates].reduce((best, each) => (editDistance(start, each) < editDistance(start, best) ? each : best));
}
