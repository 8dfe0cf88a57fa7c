const toBytes = (value: bigint): Buffer => Buffer.from(BigUint64Array.of(value).buffer);

/** Writes `address` wherever a library has `marker`, a number that stands for it in the cache. Gives those places. */
export function replaceMarker(library: Buffer, marker: bigint, address: bigint): number[] {
  const [places, sought] = [[] as number[], toBytes(marker)];
  for (let at = library.indexOf(sought); at >= 0; at = library.indexOf(sought, at + 8)) {
    library.set(toBytes(address), at);
    places.push(at);
  }
  return places;
}
