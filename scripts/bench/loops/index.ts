// Ordinary loops against V8, C, numba and ISPC, with a table for each set.
//   BENCH_LOOPS    a regular expression: only the loops whose "set/name" it matches
//   BENCH_PEERS    only these peers, as in "V8,clang"
//   BENCH_ROUNDS   how many runs each time is the least of
import { jit } from "tsllvm";
import { timeOf } from "../measure.js";
import { drawChart } from "./chart.js";
import { checkOurs, checkPeer, outcomeOf, type Outcome } from "./check.js";
import { isArray, loopsOf, setNames, type Loop, type NumberArray } from "./loop.js";
import { peerStarters, type Peer, type Version } from "./peers.js";
import { formatSet, type Failed, type Timed } from "./report.js";

function chosenPeers(): string[] {
  const known = Object.keys(peerStarters);
  if (!process.env.BENCH_PEERS) return known;
  return process.env.BENCH_PEERS.split(",").map((name) => {
    const peer = known.find((each) => each.toLowerCase() === name.trim().toLowerCase());
    if (!peer) throw new Error(`BENCH_PEERS: there is no peer "${name}"; there are ${known.join(", ")}`);
    return peer;
  });
}

function chosenRounds(): number {
  const rounds = Number(process.env.BENCH_ROUNDS || 15);
  if (Number.isInteger(rounds) && rounds > 0) return rounds;
  throw new Error(`BENCH_ROUNDS must be a whole number above 0, not "${process.env.BENCH_ROUNDS}"`);
}

/** The least milliseconds of each version. They take turns, so that noise falls on all alike. */
async function leastTimes(versions: Map<string, Version>, rounds: number, reset: () => void) {
  const least: Record<string, number> = {};
  for (let round = 0; round < rounds; round++) {
    // Whichever comes after the wait for numba's process finds the caches cold, so the order alternates.
    for (const [name, { call, run = call }] of round % 2 ? [...versions].reverse() : versions) {
      reset();
      least[name] = Math.min(least[name] ?? Infinity, await timeOf(run));
    }
  }
  return least;
}

async function benchLoop(loop: Loop, peers: Map<string, Peer>, rounds: number): Promise<Timed | Failed> {
  const { name } = loop.fn;
  // Every version in this process works on the same arrays, so none is better aligned than another.
  const [args, inputs] = [loop.inputs(), loop.inputs()];
  const reset = (): void => args.forEach((arg, index) => isArray(arg) && arg.set(inputs[index] as NumberArray));
  const observe = async (call: Version["call"]): Promise<Outcome> => {
    reset();
    return outcomeOf(await call(), args);
  };

  const expected = await observe(() => loop.fn(...args));
  const versions = new Map<string, Version>();
  try {
    const compiled = jit(loop.fn);
    const call = () => compiled(...args);
    checkOurs(loop, await observe(call), expected);
    versions.set("ours", { call });
  } catch (error) {
    process.exitCode = 1;
    return { name, failure: (error as Error).message };
  }
  for (const [peerName, peer] of peers) {
    reset();
    const version = peer.bind(loop, args);
    if (!version) continue;
    checkPeer(loop, peerName, await observe(version.call), expected);
    versions.set(peerName, version);
  }

  const { ours, ...theirs } = await leastTimes(versions, rounds, reset);
  const speedUps = Object.fromEntries(Object.entries(theirs).map(([peer, ms]) => [peer, ms / ours]));
  return { name, ms: ours, speedUps };
}

export async function benchLoops(folder: string): Promise<{ text: string; chart: string | undefined }> {
  const [peerNames, rounds] = [chosenPeers(), chosenRounds()];
  const pattern = new RegExp(process.env.BENCH_LOOPS ?? "", "i");
  const tables: string[] = [];
  let chart: string | undefined;
  for (const set of setNames()) {
    const loops = (await loopsOf(set)).filter(({ fn }) => pattern.test(`${set}/${fn.name}`));
    if (loops.length === 0) continue;
    const peers = new Map<string, Peer>();
    try {
      for (const name of peerNames) peers.set(name, await peerStarters[name](set, folder));
      const results = [];
      for (const loop of loops) results.push(await benchLoop(loop, peers, rounds));
      tables.push(formatSet(set, peerNames, results));
      if (set === "fresh") chart = drawChart(results);
    } finally {
      for (const peer of peers.values()) peer[Symbol.dispose]?.();
    }
  }
  if (tables.length === 0) throw new Error(`BENCH_LOOPS: no loop matches ${pattern}`);
  return { text: tables.join("\n\n"), chart };
}
