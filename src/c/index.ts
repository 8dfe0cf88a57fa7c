// The functions that are members of `c` have their doc comments here, where the editor and the reference find them.
import { calls } from "../runtime/call-state.js";
import { array, asArray, chars, complex, flexibleArray, vector } from "./arrays.js";
import { declareRecord } from "./declare-record.js";
import { functionPointer } from "./function-pointers.js";
import { Anonymous, BitField, type Member, type Padding, type RecordOptions } from "./layout.js";
import { constPointer, dispose, pointer, readText, stringType, withFinalizer } from "./pointers.js";
import type { RecordForms, RecordType } from "./records.js";
import { Output } from "./routine.js";
import { aligned, asNumber, enumeration, opaque, scalars } from "./scalars.js";
import type { CType } from "./type.js";
import { userData } from "./user-data.js";

/**
 * C's types, the functions that make further types, and the helpers for pointers and memory.
 *
 * @example
 * ```ts
 * import { c } from "tsllvm";
 *
 * const Point = c.struct({ x: c.float, y: c.float });
 * const point = Point.alloc({ x: 1 });
 * point.y = 2;
 * Point.read(point); // => { x: 1, y: 2 }
 * ```
 */
export const c = Object.freeze({
  ...scalars,
  /** `const char *`. It comes from C as a string or null, and also takes bytes or a reference. */
  string: stringType,
  /**
   * Makes the type `pointee *`. It takes a reference, a typed array of the pointee, or null, and comes from C as a
   * reference or null. For a struct that points to itself, give a function that returns the pointee.
   *
   * @example
   * ```ts
   * import { c, createProxy } from "tsllvm";
   *
   * const frexp = await createProxy("frexp", c.double, [c.double, c.pointer(c.int)]);
   * const exponent = c.int.alloc();
   * frexp(8, exponent); // => 0.5
   * exponent.value; // => 4
   * ```
   */
  pointer,
  /**
   * Makes the type `const pointee *`. Besides what `c.pointer` takes, it takes an array, a plain object for a struct,
   * or a string for bytes. C then gets a copy, which lasts for the call.
   *
   * @example
   * ```ts
   * import { c, createProxy } from "tsllvm";
   *
   * const Ints = c.constPointer(c.int);
   * const memcmp = await createProxy("memcmp", c.int, [Ints, Ints, c.size]);
   * memcmp([1, 2], [1, 2], 8); // => 0
   * ```
   */
  constPointer,
  /**
   * Makes the type `result (*)(params)`. It takes a JavaScript function, a compiled function or a reference. A
   * JavaScript function that is passed as an argument lasts for that call, so use {@link createCallback} if C keeps
   * it.
   *
   * @example
   * ```ts
   * import { c, createProxy } from "tsllvm";
   *
   * const Compare = c.functionPointer(c.int, [c.pointer(c.int), c.pointer(c.int)]);
   * const qsort = await createProxy("qsort", c.void, [c.pointer(c.int), c.size, c.size, Compare]);
   * const numbers = Int32Array.of(3, 1, 2);
   * qsort(numbers, 3, 4, (a, b) => b!.value - a!.value);
   * [...numbers]; // => [3, 2, 1]
   * ```
   */
  functionPointer,
  /**
   * Makes the type `element[length]`. A field of this type is a view of the struct's own memory, and is a typed array
   * if the elements are numbers.
   *
   * @example
   * ```ts
   * import { c } from "tsllvm";
   *
   * const Color = c.struct({ channels: c.array(c.uint8, 3) });
   * const color = Color.alloc();
   * color.channels[1] = 255;
   * Color.read(color); // => { channels: [0, 255, 0] }
   * ```
   */
  array,
  /**
   * Makes the type of a struct's last field, `element name[]`. Its length is the value of the field `countedBy`, or
   * else the length that was allocated.
   */
  flexibleArray,
  /** Makes the type `char[length]` for text, which is read and written as a string. */
  chars,
  /** Makes a vector type, as GCC's `__attribute__((vector_size))` does. Its values are arrays in JavaScript. */
  vector,
  /** Makes the type `part _Complex`, whose values are `{ re, im }` in JavaScript. */
  complex,
  /**
   * Makes an enum, whose `members` are the given names. Its values are those of `base`, which is `c.int` by default.
   * As in C, a value need not be one of the members.
   */
  enum: enumeration,
  /** Makes a type that is declared and not defined, such as `FILE`. You can only have pointers to it. */
  opaque,
  /** Gives `type` another alignment, as a typedef with `__attribute__((aligned(bytes)))` does. */
  aligned,
  /**
   * Makes a form of a 64-bit integer type whose values come as numbers, and as bigints only past 2^53.
   *
   * @example
   * ```ts
   * import { c, createProxy } from "tsllvm";
   *
   * const strlen = await createProxy("strlen", c.asNumber(c.size), [c.string]);
   * strlen("hello"); // => 5
   * ```
   */
  asNumber,
  /**
   * Makes a struct type, with its fields in the order given. A struct that is passed by value is a plain object in
   * JavaScript, and a field that you leave out is zero.
   *
   * @example
   * ```ts
   * import { c, createProxy } from "tsllvm";
   *
   * const Quotient = c.struct({ quot: c.int, rem: c.int });
   * const div = await createProxy("div", Quotient, [c.int, c.int]);
   * div(17, 5); // => { quot: 3, rem: 2 }
   * ```
   */
  struct: <const Members extends Record<string, Member>>(
    members: Members,
    options: RecordOptions = {},
  ): RecordType<RecordForms<Members>> => declareRecord("struct", members, options),
  /**
   * Makes a union type. A copy that you read has every member, and a value that you write gives just one.
   *
   * @example
   * ```ts
   * import { c } from "tsllvm";
   *
   * const Bits = c.union({ real: c.float, word: c.uint32 });
   * Bits.alloc({ real: 1 }).word; // => 0x3f800000
   * ```
   */
  union: <const Members extends Record<string, Member>>(
    members: Members,
    options: RecordOptions = {},
  ): RecordType<RecordForms<Members>> => declareRecord("union", members, options),
  /** Makes a bit-field of `width` bits, for a member of a struct or union. */
  bits: <T extends CType>(type: T, width: number): BitField<T> => new BitField(type, width, true),
  /**
   * Makes a bit-field with no name, so its key is ignored. A width of 0 moves the next field to a boundary of `type`.
   */
  padding: (type: CType, width: number): Padding => new BitField(type, width, false),
  /**
   * Makes a member with no name, so its key is ignored. Its fields become those of the struct or union that holds it.
   */
  anonymous: <T extends RecordType>(type: T): Anonymous<T> => new Anonymous(type),
  /**
   * Marks a parameter of type `pointee *` that the function fills in. You leave it out of the call, which gives an
   * array of its result, unless that is void, and the outputs.
   *
   * @example
   * ```ts
   * import { c, createProxy } from "tsllvm";
   *
   * const strtol = await createProxy("strtol", c.long, [c.string, c.out(c.string), c.int]);
   * strtol("12px", 10); // => [12n, "px"]
   * ```
   */
  out: <T extends CType>(pointee: T): Output<T> => new Output(pointee),
  /**
   * Reads the UTF-8 text at a reference or in an array of bytes. It reads `length` bytes, or without a length, up to
   * the first NUL. It also takes a string, as which user data may come back from C.
   *
   * @example
   * ```ts
   * import { c, createProxy } from "tsllvm";
   *
   * const strcpy = await createProxy("strcpy", c.void, [c.pointer(c.char), c.string]);
   * const buffer = new Uint8Array(16);
   * strcpy(buffer, "hello");
   * c.readString(buffer); // => "hello"
   * ```
   */
  readString: readText,
  /**
   * Views the `length` values that start at a pointer, without copying them. Numbers come as a typed array. If you
   * give no length, an array of pointers ends before its first null.
   *
   * @example
   * ```ts
   * import { c, createProxy } from "tsllvm";
   *
   * const calloc = await createProxy("calloc", c.pointer(c.int), [c.size, c.size]);
   * c.asArray(calloc(3, 4)!, 3); // => Int32Array.of(0, 0, 0)
   * ```
   */
  asArray,
  /**
   * Gives a `void *` that stands for `value`, and that comes back from C as the value itself. It lasts until you pass
   * it to `c.dispose`. Until then, the same value gives the same pointer.
   *
   * @example
   * ```ts
   * import { c } from "tsllvm";
   *
   * const Task = c.struct({ context: c.pointer(c.void) });
   * const context = c.userData({ name: "upload" });
   * Task.alloc({ context }).context; // => { name: "upload" }
   * c.dispose(context);
   * ```
   */
  userData,
  /**
   * Takes over a pointer from C. It gives a reference to the same memory, and calls `finalize` once, when that
   * reference is disposed of or collected.
   *
   * @example
   * ```ts
   * import { c, createProxy } from "tsllvm";
   *
   * const strdup = await createProxy("strdup", c.pointer(c.char), [c.string]);
   * const free = await createProxy("free", c.void, [c.pointer(c.void)]);
   * const copy = c.withFinalizer(strdup("mine")!, free);
   * c.readString(copy); // => "mine"
   * c.dispose(copy); // This calls free.
   * ```
   */
  withFinalizer,
  /**
   * Frees memory from `alloc` or `allocArray`, runs a finaliser, releases a callback, or destroys a C++ object. After
   * that, the reference throws when it is used, and a typed array is empty.
   *
   * @example
   * ```ts
   * import { c } from "tsllvm";
   *
   * const samples = c.double.allocArray(1000);
   * c.dispose(samples);
   * samples.length; // => 0
   * ```
   */
  dispose,
  /**
   * Gives what the last C function that was called, or awaited, left in `errno`. That is 0 if it set none.
   *
   * @example
   * ```ts
   * import { constants } from "node:os";
   * import { c, createProxy } from "tsllvm";
   *
   * const close = await createProxy("close", c.int, [c.int]);
   * close(-1); // => -1
   * c.errno(); // => constants.errno.EBADF
   * ```
   */
  errno: (): number => calls.errno,
});
