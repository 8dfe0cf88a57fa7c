// The entry point tsllvm/bindings, which is for generated bindings to import, and not for use by hand.
import type { CompiledFunction, FunctionPointerType } from "../../c/function-pointers.js";
import type { RecordType } from "../../c/records.js";
import type { OpaqueForms } from "../../c/scalars.js";
import type { ArrayReference, CType, ValueForms } from "../../c/type.js";
import type { Reference } from "../../runtime/reference.js";

export type { Complex } from "../../c/arrays.js";
export type { ArrayReference, CType, Cell } from "../../c/type.js";
export type { Reference } from "../../runtime/reference.js";
export { loadBindings } from "./load.js";
export { CppObject } from "./objects.js";

/** For tsc only: the key under which a C++ class lists itself and its bases. */
export declare const ancestors: unique symbol;
declare const handleName: unique symbol;

/** An instance of the C++ class, or of one derived from it. */
export type Is<Class extends { [ancestors]: object }> = Pick<Class, typeof ancestors>;
/** A pointer to a type that is only declared. */
export type Handle<Name extends string> = Reference & { readonly [handleName]: Name };
/** A type that is only declared. */
export type Opaque<Ref extends Reference> = CType<Omit<OpaqueForms, "reference"> & { reference: Ref }>;
/** A type whose values are copied. */
export type Scalar<Out, In, Many = ArrayReference<Out>> = CType<ValueForms<Out, In, Many>>;
/** The type of a pointer to a function. */
export type FunctionPointer<In> = FunctionPointerType<ValueForms<Reference | null, In>>;
/** A struct or union. */
export type Struct<Ref extends Reference, Value, Input> = RecordType<{
  out: Value;
  in: Input | Ref;
  live: Ref;
  reference: Ref;
  many: ArrayReference<Ref>;
}> &
  (new (initial?: Input) => Ref);
/** A macro in braces. It may be given for any struct, since only its use says what it is for. */
export type Initializer = Record<never, never>;
/** An array of bytes. */
export type Bytes = Int8Array | Uint8Array | Uint8ClampedArray;
/** What may be given for `const char *`. */
export type Text = string | Bytes | Reference | null;
/** What may be given for a pointer to numbers. */
export type PointerOr<Arrays> = Arrays | Reference | null;
/** What may be given for a pointer to a struct. */
export type PointerTo<Ref> = Ref | ArrayReference<Ref> | null;
/** What may be given for a pointer to a function. */
export type Callback<Fn> = Fn | CompiledFunction | Reference | null;
