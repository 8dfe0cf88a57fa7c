// The one rule of lifetimes: what a call makes or returns depends on whatever it could point into, which is the call's
// object, its arguments, and what was made for those. What an object depends on stays alive, and is destroyed after it.
//
// - An Ownership is a C++ object that we must destroy. It holds its dependencies, so the collector keeps those alive.
// - Its Life counts the other lives that need it, and runs the destructor once none does. That puts destructors in
//   order, which the collector's finalisers alone would not.
// - A Borrow is the lifetime of a pointer that C++ has lent. It ends with the objects that it came from.
// - A Call gathers what one call was given, and makes the Borrow or the dependencies of its result.
import { releaseWhenIdle } from "../../runtime/call-state.js";
import type { Owner } from "../../runtime/reference.js";
import { Nursery } from "./nursery.js";
import { relievePressure } from "./pressure.js";

/** What the rule needs to know of a class. */
export interface ClassTraits {
  /** Its objects may hold an address. */
  readonly holdsPointers: boolean;
  /** It has no destructor, so it owns nothing, and may be only a view of something else. */
  readonly isTrivial: boolean;
  /** Whether one of its fields is declared as a pointer or a reference to the other class. */
  pointsTo(other: ClassTraits): boolean;
}

/** The destruction of one thing. The collector's callback holds it, so it refers to no JavaScript object of C++. */
class Life {
  state: "used" | "disposed" | "unreachable" | "ended" = "used";
  /** What must end after it. One that it needs firmly waits for it even when that is disposed of. */
  private needs: Map<Life, boolean> | undefined = undefined;
  private users = 0;
  private firmUsers = 0;
  /** Memory that its destructor may read. */
  memory: unknown[] | undefined = undefined;

  constructor(public release: () => void) {}

  need(other: Life, isFirm: boolean): void {
    if (other.state === "ended" || this.needs?.has(other)) return;
    (this.needs ??= new Map()).set(other, isFirm);
    other.users++;
    if (isFirm) other.firmUsers++;
  }

  /** As `need`, for an object that others may need already. Where two need each other, the earlier need stands. */
  needLater(other: Life, isFirm: boolean): void {
    const reached = new Set(this.users > 0 || other === this ? [other] : []);
    for (const life of reached) for (const next of life.needs?.keys() ?? []) reached.add(next);
    if (!reached.has(this)) this.need(other, isFirm);
  }

  forgetEnded(): void {
    for (const life of this.needs?.keys() ?? []) if (life.state === "ended") this.needs?.delete(life);
  }

  private get canEnd(): boolean {
    return (this.state === "disposed" && this.firmUsers === 0) || (this.state === "unreachable" && this.users === 0);
  }

  /** Ends it as soon as its users allow, and then whatever was waiting for that. */
  leave(state: "disposed" | "unreachable"): void {
    if (this.state === "used") this.state = state;
    const waiting: Life[] = [this];
    for (let life; (life = waiting.pop());) {
      if (!life.canEnd) continue;
      life.state = "ended";
      life.release();
      for (const [other, isFirm] of life.needs ?? []) {
        other.users--;
        if (isFirm) other.firmUsers--;
        waiting.push(other);
      }
      life.needs = life.memory = undefined;
    }
  }
}

const collector = new FinalizationRegistry<Life>((life) => life.leave("unreachable"));
const young = new Nursery<Ownership>(
  ({ life }) => life.state !== "used",
  (ownership) => {
    collector.register(ownership, ownership.life);
    relievePressure();
  },
);

/** Something of C++ that we must destroy, alone or as one holder of a `shared_ptr`. */
export class Ownership implements Owner {
  isDisposed = false;
  readonly life: Life;
  /** The JavaScript object, which lasts as long as this does. */
  object: object | undefined = undefined;
  /** What it could point into. */
  dependencies: readonly Dependency[] = [];
  /** The classes of all that it depends on, however indirectly. */
  lineage: ReadonlySet<ClassTraits> = noLineage;
  /** The `shared_ptr` that we hold, and how many times that has been given to JavaScript and not disposed of. */
  share: bigint | undefined = undefined;
  shareCount = 1;
  /** What finds the JavaScript object by its address. */
  entry: { forget(): void } | undefined = undefined;
  private hasViews = false;
  private keptMap: Map<unknown, unknown> | undefined = undefined;
  private sizeToPrune = 16;

  /** `release` must not refer to this. What was made for a call's arguments has no `traits`. */
  constructor(
    release: () => void,
    readonly traits?: ClassTraits,
  ) {
    this.life = new Life(release);
    young.add(this);
  }

  get kept(): Map<unknown, unknown> {
    return (this.keptMap ??= new Map());
  }

  /** Keeps what a method was given a pointer to, or what an object that it took over depends on. */
  keep(dependency: Dependency, isFirm = false): void {
    const { kept } = this;
    if (dependency === this || kept.has(dependency)) return;
    kept.set(dependency, dependency);
    if (dependency instanceof Ownership) this.life.needLater(dependency.life, isFirm);
    if (kept.size < this.sizeToPrune) return;
    for (const key of kept.keys()) if ((key as Partial<Owner>).isDisposed) kept.delete(key);
    this.life.forgetEnded();
    this.sizeToPrune = 2 * kept.size + 16;
  }

  noteView(): void {
    this.hasViews = true;
  }

  /** Gives the thing up without destroying it, because C++ has. Gives what it depended on. */
  forget(): Dependency[] {
    const needed = [...this.dependencies, ...(this.keptMap?.values() ?? [])] as Dependency[];
    this.isDisposed = true;
    this.entry?.forget();
    // Its needs hold until this is collected, by when its new owner has taken them over.
    this.life.release = () => {};
    return needed;
  }

  dispose(): void {
    if (this.isDisposed || --this.shareCount > 0) return;
    this.isDisposed = true;
    this.entry?.forget();
    // A typed array over its memory cannot be emptied, so its end waits for the collector.
    if (this.hasViews) return;
    releaseWhenIdle(this, () => {
      this.life.leave("disposed");
      if (this.life.state !== "ended") return;
      this.dependencies = [];
      this.keptMap = undefined;
    });
  }
}

const noLineage: ReadonlySet<ClassTraits> = new Set();

/** An object that we own, or anything else that holds memory, such as a typed array. */
export type Dependency = Ownership | object;

/** How many dependencies of one class are handed on from object to object. Without a limit, a loop would keep them all. */
const mostInherited = 16;

/** The earliest and the latest of each class. */
function thinned(dependencies: readonly Dependency[]): readonly Dependency[] {
  if (dependencies.length <= 2 * mostInherited) return dependencies;
  const byClass = new Map<unknown, Dependency[]>();
  for (const each of dependencies) {
    const key = each instanceof Ownership ? each.traits : "memory";
    if (!byClass.get(key)?.push(each)) byClass.set(key, [each]);
  }
  const half = mostInherited / 2;
  return [...byClass.values()].flatMap((list) =>
    list.length > mostInherited ? [...list.slice(0, half), ...list.slice(-half)] : list,
  );
}

/** The lifetime of something that another object gave out. */
export class Borrow implements Owner {
  constructor(
    /** Once any of these is disposed, so is this. */
    readonly sources: readonly Owner[],
    /** Only kept alive. */
    readonly held: readonly Dependency[],
  ) {}

  static from(from: readonly (Owner | undefined)[], held: readonly Dependency[]): Owner | undefined {
    if (from.length === 1 && from[0] instanceof Borrow && held.length === 0) return from[0];
    if (from.length === 1 && from[0] instanceof Ownership && held.length === 0) return new Borrow([from[0]], held);
    const sources = new Set(from.flatMap((owner) => (owner instanceof Borrow ? owner.sources : (owner ?? []))));
    const inherited = thinned(from.flatMap((owner) => (owner instanceof Borrow ? owner.held : [])));
    const all = new Set([...inherited, ...held.flatMap(flattened)]);
    return sources.size + all.size > 0 ? new Borrow([...sources], [...all]) : undefined;
  }

  /** For an object that has been given out twice. Nothing says which of the two it really belongs to. */
  static either(first: Owner | undefined, second: Owner | undefined): Owner | undefined {
    if (first === second || second === undefined) return first;
    const [before, after] = [first, second].map((owner) => (owner instanceof Borrow ? owner.sources : []));
    const sources = before.filter((source) => after.includes(source));
    const all = new Set([...(first ? flattened(first) : []), ...flattened(second)]);
    return new Borrow(sources, thinned([...all].filter((each) => !sources.includes(each as Owner))));
  }

  /** Whether it keeps alive all that `dependency` stands for. */
  covers(dependency: Dependency): boolean {
    if (dependency instanceof Borrow)
      return dependency === this || flattened(dependency).every((each) => this.covers(each));
    return this.sources.includes(dependency as Owner) || this.held.includes(dependency);
  }

  get isDisposed(): boolean {
    for (const source of this.sources) if (source.isDisposed) return true;
    return false;
  }

  noteView(buffer: ArrayBuffer): void {
    for (const source of this.sources) source.noteView?.(buffer);
  }

  get kept(): Map<unknown, unknown> | undefined {
    return this.sources[0]?.kept;
  }
}

export const flattened = (dependency: Dependency): readonly Dependency[] =>
  dependency instanceof Borrow ? [...dependency.sources, ...dependency.held] : [dependency];

/** A field that is declared to point to the other's class surely needs it. */
const surelyNeeds = (traits: ClassTraits, other: Dependency): boolean =>
  other instanceof Ownership && other.traits !== undefined && other.traits !== traits && traits.pointsTo(other.traits);

/**
 * Whether `given` is only a step on the way from an earlier object of the same class, as in `x = x.plus(y)`. The new object
 * then depends on what that one does, so that a loop of such calls keeps no chain of objects.
 */
function isOnlyAStep(traits: ClassTraits, given: Ownership): boolean {
  if (!given.traits || (given.traits !== traits && !given.lineage.has(traits))) return false;
  if (given.traits === traits) return !(traits.isTrivial && traits.pointsTo(traits));
  const isViewOfOwner = traits.isTrivial && !given.traits.isTrivial;
  return !isViewOfOwner && !traits.pointsTo(given.traits);
}

/** Makes a new object depend on what it could point into. With `isFirm`, those wait for it even when they are disposed of. */
export function dependOn(made: Ownership, candidates: readonly Dependency[], isFirm = false): void {
  const traits = made.traits as ClassTraits;
  const direct = new Set(candidates.flatMap(flattened));
  const reached = new Set(direct);
  const needed: Dependency[] = [];
  const inherited: Dependency[] = [];
  for (const each of reached) {
    if (each instanceof Ownership && isOnlyAStep(traits, each)) for (const next of each.dependencies) reached.add(next);
    else if (each !== made) (direct.has(each) ? needed : inherited).push(each);
  }
  made.dependencies = [...thinned(inherited), ...needed];
  if (made.dependencies.length === 0) return;
  const lineage = new Set<ClassTraits>();
  for (const each of made.dependencies) {
    if (!(each instanceof Ownership)) {
      (made.life.memory ??= []).push(each);
      continue;
    }
    made.life.need(each.life, (isFirm && each.traits !== traits) || surelyNeeds(traits, each));
    if (each.traits) lineage.add(each.traits);
    for (const ancestor of each.lineage) lineage.add(ancestor);
  }
  made.lineage = lineage;
}

/** One call, as the origin of what it gives. */
export class Call {
  private temporaries: Ownership | undefined = undefined;
  private isLent = false;

  constructor(
    /** Undefined for a function. */
    private readonly receiver: { owner: Owner | undefined; isConst: boolean } | undefined,
    /** The owners of the arguments that are references, and the arrays among them. */
    private readonly given: readonly Dependency[],
    /** What JavaScript made for the arguments. */
    private readonly buffers: Dependency[],
    /** Destroys what C++ made for them, if it made anything. */
    private readonly unmake: (() => void) | undefined,
  ) {}

  get isOnConst(): boolean {
    return this.receiver?.isConst === true;
  }

  private made(): readonly Dependency[] {
    if (!this.unmake) return this.buffers;
    if (!this.temporaries) {
      this.temporaries = new Ownership(this.unmake);
      this.temporaries.life.memory = this.buffers;
    }
    return [this.temporaries];
  }

  /** All that the arguments need, for a field that they are assigned to. */
  hold(): Dependency[] {
    this.isLent = true;
    return [...this.given, ...this.made()];
  }

  /** The lifetime of a pointer or a reference that the call gives. It ends with the object, or for a function, an argument. */
  lend(): Owner | undefined {
    const held = this.hold();
    if (this.receiver) return Borrow.from([this.receiver.owner], held);
    const isOwner = (each: Dependency): each is Owner => "isDisposed" in each && each !== this.temporaries;
    return Borrow.from(held.filter(isOwner), held);
  }

  /** For an object that has been lent before, with the lifetime `earlier`. */
  lendAgain(earlier: Owner | undefined): Owner | undefined {
    const source = this.receiver?.owner;
    if (!(earlier instanceof Borrow) || !source || this.unmake) return Borrow.either(earlier, this.lend());
    const isCovered = (each: Dependency): boolean => earlier.covers(each);
    const hasSameSources = earlier.sources.every(
      (each) => each === source || (source instanceof Borrow && source.sources.includes(each)),
    );
    if (!hasSameSources || !isCovered(source) || !this.given.every(isCovered))
      return Borrow.either(earlier, this.lend());
    const more = this.buffers.filter((each) => !isCovered(each));
    return more.length === 0 ? earlier : new Borrow(earlier.sources, thinned(earlier.held.concat(more)));
  }

  /** For an object that the call made, and that is ours. */
  adopt(made: Ownership, isOfUnknownClass = false): void {
    if (!made.traits?.holdsPointers && !isOfUnknownClass) return;
    const owner = this.receiver?.owner;
    dependOn(made, [...(owner ? [owner] : []), ...this.given, ...this.made()]);
  }

  /** What was made for the arguments goes as soon as no result needs it. */
  end(): void {
    if (!this.temporaries) return this.unmake?.();
    if (this.isLent) return;
    this.temporaries.life.leave("unreachable");
  }
}
