// A call that does little with much plain data spends its time on copying, and JavaScript itself is then quicker. So `jit`
// times such calls both ways, and gives each size of call to the winner. The choice is made before a call, never during one.

/** In milliseconds. A shorter call always runs compiled. */
const leastTime = 0.04;
const leastCopyingShare = 0.1;
/** The code that copies is slow until V8 has compiled it, and so is the function. */
const [warmUpCalls, warmUpTime] = [2, 20];
/** The loser is tried again once the winner has run for this many times what that would lose, so a close race is rerun soon. */
const patience = 50;
const leastLoss = 0.1;
const mostSizes = 256;

export type Way = "native" | "script";

/** How long calls of about one size take, compiled and as JavaScript. */
export class Timings {
  private readonly times = { native: Infinity, script: Infinity };
  private nativeCalls = 0;
  private isCopyBound = false;
  private scriptTime = 0;
  private lead = 0;

  get next(): Way {
    const { native } = this.times;
    if (this.nativeCalls < warmUpCalls || !this.isCopyBound || native < leastTime) return "native";
    if (this.scriptTime < Math.max(warmUpTime, 3 * native)) return "script";
    const loser = this.winner === "native" ? "script" : "native";
    const loss = Math.max(this.times[loser] - this.times[this.winner], leastLoss * this.times[loser]);
    return this.lead > patience * loss ? loser : this.winner;
  }

  record(way: Way, time: number, copying = 0): void {
    this.lead = way === this.winner ? this.lead + time : 0;
    // One slow call is more often noise than a change, so an estimate rises only by steps.
    this.times[way] = Math.min(time, 1.25 * this.times[way]);
    if (way === "script") this.scriptTime += time;
    else {
      this.nativeCalls++;
      this.isCopyBound = copying > leastCopyingShare * time;
    }
  }

  private get winner(): Way {
    return this.times.script < this.times.native ? "script" : "native";
  }
}

function magnitudeOf(value: unknown): number {
  if (typeof value === "number") return Math.clz32(Math.abs(value));
  const hasLength = typeof value === "string" || Array.isArray(value);
  return hasLength ? Math.clz32(value.length) : 0;
}

export class Race {
  private readonly bySize = new Map<number, Timings>();

  timingsFor(args: readonly unknown[]): Timings {
    const key = args.reduce((mixed: number, value) => (Math.imul(mixed, 33) + magnitudeOf(value)) & 0x3fff_ffff, 0);
    const known = this.bySize.get(key);
    if (known) return known;
    if (this.bySize.size === mostSizes) this.bySize.clear();
    const timings = new Timings();
    this.bySize.set(key, timings);
    return timings;
  }
}
