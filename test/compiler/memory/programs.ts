// Functions that allocate. Each is sent to another process as text, so it uses nothing from outside itself.

/** Each makes at least 50 bytes of garbage a turn, and gives a number that depends on data which outlives many turns. */
export const garbageMakers = {
  objects(turns) {
    const ring = Array.from({ length: 1000 }, () => ({ at: { x: 0, y: 0 }, age: 0 }));
    for (let i = 0; i < turns; i++) {
      const old = ring[(i * 7) % 1000];
      ring[i % 1000] = { at: { x: (old.at.y + i) % 1009, y: old.at.x }, age: old.age + 1 };
    }
    return ring.reduce((sum, { at, age }) => sum + at.x + at.y + age, 0);
  },
  arrays(turns) {
    const rows = Array.from({ length: 100 }, () => [1]);
    for (let i = 0; i < turns; i++) {
      const row = [];
      for (let k = 0; k <= i % 7; k++) row.push((rows[(i + k) % 100][0] + i) % 1009);
      rows[i % 97] = row;
    }
    return rows.flat().reduce((sum, x) => sum + x, 0);
  },
  typedArrays(turns) {
    let [last, kept] = [new Int32Array(4), new Int32Array(4)];
    for (let i = 0; i < turns / 50; i++) {
      const next = new Int32Array(i % 2 ? 8 : 2000).subarray(2);
      next[1] = (last[1] + kept[1] + i) % 1009;
      if (i % 3000 === 0) kept = next;
      last = next;
    }
    return last[1] + kept[1];
  },
  closures(turns) {
    const counter = (count) => (step) => (count = (count + step) % 1009);
    const all = Array.from({ length: 500 }, (_, i) => counter(i));
    for (let i = 0; i < turns; i++) all[i % 499] = counter(all[(i * 3) % 500](i));
    return all.reduce((sum, each) => sum + each(0), 0);
  },
  linkedLists(turns) {
    const listOf = (length, start) => {
      let head = null;
      for (let i = 0; i < length; i++) head = { value: start + i, next: head, pair: [i, start] };
      return head;
    };
    const sumOf = (head) => {
      let sum = 0;
      for (let node = head; node; node = node.next) sum += node.value + node.pair[0];
      return sum;
    };
    const kept = listOf(50_000, 1);
    let total = 0;
    for (let i = 0; i < turns / 100; i++) total += sumOf(listOf(100, i));
    return total + sumOf(kept);
  },
  recursion(turns) {
    const tree = (depth) => ({ left: depth ? tree(depth - 1) : null, right: depth ? tree(depth - 1) : null, depth });
    const weigh = (node) => (node ? node.depth + 1 + weigh(node.left) + weigh(node.right) : 0);
    const repeat = (times) => (times < 2 ? weigh(tree(9)) : repeat(times >> 1) + repeat(times - (times >> 1)));
    const kept = tree(12);
    return repeat(Math.floor(turns / 500)) + weigh(kept);
  },
  parallel(turns) {
    const shared = Array.from({ length: 10 }, (_, i) => ({ weight: i }));
    let total = 0;
    for (let part = 0; part < 4; part++) {
      let head = null;
      for (let i = 0; i < turns / 2; i++) head = { from: shared[i % 10], part, next: i % 1000 ? head : null };
      let sum = 0;
      for (let node = head; node; node = node.next) sum += node.from.weight + node.part;
      total += sum;
    }
    return total;
  },
};

/** Holds about 8 MB of each kind of memory, and then ends in one of several ways. */
export function holdAndEnd(way) {
  let head = null;
  for (let i = 0; i < 300_000; i++) head = { value: i, next: head };
  const [typed, plain] = [new Float64Array(1_000_000).fill(1), new Array(1_000_000).fill(way)];
  const dive = (depth) => 1 + dive(depth + plain[depth]) * typed[depth];
  if (way === 1) throw new Error("stopped at " + head.value);
  if (way === 2) throw { last: { value: head.value, all: plain.slice(0, 3) } };
  if (way === 3) typed[head.value * 10] = 0;
  if (way === 4 && head.value > 0) return plain[0] > 4 ? 0 : dive(0);
  return head.value + typed[way] + plain[way];
}

/** The same, in the turns of a parallel loop. */
export function holdInParallel(way) {
  let total = 0;
  for (let part = 0; part < 4; part++) {
    let head = null;
    for (let i = 0; i < 200_000; i++) head = { value: i, next: head };
    if (way === 1) throw new Error("stopped at " + head.next.value);
    total += head.next.value;
  }
  return total;
}

/** Keeps all that it makes. */
export function hoard(way, count) {
  let head = null;
  const all = [];
  for (let i = 0; i < count; i++) {
    if (way === 0) head = { value: i, next: head };
    else all.push(i);
  }
  return all.length + (head ? head.value + 1 : 0);
}
