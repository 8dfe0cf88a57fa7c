/** A list whose items hold their own links, so that inserting and removing take constant time. */
export class LinkedList<Item extends { previousLink: Item | undefined; nextLink: Item | undefined }> {
  first: Item | undefined = undefined;
  last: Item | undefined = undefined;

  /** Inserts before `next`, or at the end. */
  insert(item: Item, next: Item | undefined): void {
    const previous = next ? next.previousLink : this.last;
    item.previousLink = previous;
    item.nextLink = next;
    if (previous) previous.nextLink = item;
    else this.first = item;
    if (next) next.previousLink = item;
    else this.last = item;
  }

  remove(item: Item): void {
    const { previousLink, nextLink } = item;
    if (previousLink) previousLink.nextLink = nextLink;
    else this.first = nextLink;
    if (nextLink) nextLink.previousLink = previousLink;
    else this.last = previousLink;
    item.previousLink = item.nextLink = undefined;
  }

  toArray(): Item[] {
    const items: Item[] = [];
    for (let item = this.first; item; item = item.nextLink) items.push(item);
    return items;
  }
}
