const mostCombinations = 24;

/** Ways to pick one item from each list. Those that stray least from the first items come first. */
export function combinations<Item>(lists: readonly (readonly Item[])[]): Item[][] {
  let found: { items: Item[]; distance: number }[] = [{ items: [], distance: 0 }];
  for (const list of lists) {
    found = found
      .flatMap(({ items, distance }) =>
        list.map((item, index) => ({ items: [...items, item], distance: distance + index })),
      )
      .sort((a, b) => a.distance - b.distance)
      .slice(0, mostCombinations);
  }
  return found.map(({ items }) => items);
}
