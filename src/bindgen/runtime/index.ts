// The entry point tsllvm/bindings, which is for generated bindings to import, and not for use by hand.
import type { CompiledFunction, FunctionPointerType } from "../../c/function-pointers.js";
import type { RecordType } from "../../c/records.js";
import type { OpaqueForms } from "../../c/scalars.js";
import type { ArrayReference, CType, Content, Holding, ReferenceTo, ValueForms } from "../../c/type.js";
import type { NativeFunction } from "../../runtime/native-function.js";
import type { NativeCallable, Reference } from "../../runtime/reference.js";

export type { Complex } from "../../c/arrays.js";
export type { ArrayReference, CType, Cell, Holding } from "../../c/type.js";
export type { Reference } from "../../runtime/reference.js";
export type { Enumerator } from "./enumerators.js";
export { loadBindings } from "./load.js";
export { CppObject } from "./objects.js";

/** For tsc only: the key under which a C++ class lists itself and its bases. */
export declare const ancestors: unique symbol;
declare const handleName: unique symbol;
declare const templateName: unique symbol;

/** An instance of the C++ class, or of one derived from it. */
export type Is<Class extends { [ancestors]: object }> = Pick<Class, typeof ancestors>;
/** A pointer to a type that is only declared. */
export type Handle<Name extends string> = Reference & Holding<"record"> & { readonly [handleName]: Name };
/** A type that is only declared. */
export type Opaque<Ref extends Reference> = CType<Omit<OpaqueForms, "reference"> & { reference: Ref }>;
/** A type whose values are copied. */
export type Scalar<Out, In, Many = ArrayReference<Out>, What extends Content = never> = CType<
  ValueForms<Out, In, Many, What>
>;
/** The type of a pointer to a function. */
export type FunctionPointer<In, Out = Reference | null> = FunctionPointerType<
  ValueForms<Out, In, ArrayReference<Out>, "pointer">
>;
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
export type Text = string | Bytes | readonly number[] | Reference | null;
/** What may be given for a pointer to numbers or to pointers. */
export type Memory<What extends Content, Arrays> = Arrays | ReferenceTo<What> | null;
/** What may be given for a pointer of which tsc knows no more. */
export type PointerOr<Arrays> = Arrays | Reference | null;
/** What may be given for a pointer to a struct. */
export type PointerTo<Ref> = Ref | ArrayReference<Ref> | null;
/** What may be given for a pointer to a function. */
export type Callback<Fn> = Fn | CompiledFunction | Reference | null;
/** A pointer to a function, as C gives it. */
export type Callable<Args extends readonly unknown[], Result> = Reference & NativeFunction<Args, Result>;
/** What may be given for a `void *` that C hands back. */
export type UserData = NonNullable<unknown> | null;
/** What a callback gets for the user data `Data`. */
export type Returned<Data> = Data extends Reference | ArrayBufferView | NativeCallable | null ? Reference | null : Data;
/** A template, of which `cpp.template` gives the instances. */
export type Template = { readonly [templateName]: true };
