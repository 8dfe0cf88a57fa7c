const leastToSweep = 64;

/**
 * Holds what the current job has made, and hands on what is left when the job ends. No finaliser can run before then, and
 * what is disposed of sooner is spared the cost of a weak reference.
 */
export class Nursery<Item> {
  private items: Item[] = [];
  private sizeToSweep = leastToSweep;

  constructor(
    private readonly isGone: (item: Item) => boolean,
    private readonly handOn: (item: Item) => void,
  ) {}

  private readonly empty = (): void => {
    for (const item of this.items.splice(0)) if (!this.isGone(item)) this.handOn(item);
    this.sizeToSweep = leastToSweep;
  };

  add(item: Item): void {
    if (this.items.length === 0) queueMicrotask(this.empty);
    if (this.items.length >= this.sizeToSweep) {
      this.items = this.items.filter((each) => !this.isGone(each));
      this.sizeToSweep = 2 * this.items.length + leastToSweep;
    }
    this.items.push(item);
  }
}
