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

/** A generated C++ class lists itself and its bases under this key, which exists only for TypeScript. */
export declare const ancestors: unique symbol;
declare const handleName: unique symbol;
declare const templateName: unique symbol;

/** An instance of the C++ class, or of a class that derives from it. */
export type Is<Class extends { [ancestors]: object }> = Pick<Class, typeof ancestors>;
/** A pointer to a type that the header declares and does not define. */
export type Handle<Name extends string> = Reference & Holding<"record"> & { readonly [handleName]: Name };
/** A C type that the header declares and does not define. */
export type Opaque<Ref extends Reference> = CType<Omit<OpaqueForms, "reference"> & { reference: Ref }>;
/** A C type whose values are copied, such as a number's. */
export type Scalar<Out, In, Many = ArrayReference<Out>, What extends Content = never> = CType<
  ValueForms<Out, In, Many, What>
>;
/** The C type of a pointer to a function. */
export type FunctionPointer<In, Out = Reference | null> = FunctionPointerType<
  ValueForms<Out, In, ArrayReference<Out>, "pointer">
>;
/** The C type of a struct or union, which also works with `new`. */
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
/** A typed array of bytes. */
export type Bytes = Int8Array | Uint8Array | Uint8ClampedArray;
/** What may be given for a `const char *`. */
export type Text = string | Bytes | readonly number[] | Reference | null;
/** What may be given for a pointer to numbers or to pointers. */
export type Memory<What extends Content, Arrays> = Arrays | ReferenceTo<What> | null;
/** What may be given for a pointer whose target TypeScript cannot tell from others. */
export type PointerOr<Arrays> = Arrays | Reference | null;
/** What may be given for a pointer to a struct. */
export type PointerTo<Ref> = Ref | ArrayReference<Ref> | null;
/** What may be given for a pointer to a function. */
export type Callback<Fn> = Fn | CompiledFunction | Reference | null;
/** A pointer to a function comes from C as this, a reference that can be called. */
export type Callable<Args extends readonly unknown[], Result> = Reference & NativeFunction<Args, Result>;
/** What may be given for a `void *` that C hands back later. */
export type UserData = NonNullable<unknown> | null;
/** A callback gets this for the user data that was given as `Data`. */
export type Returned<Data> = Data extends Reference | ArrayBufferView | NativeCallable | null ? Reference | null : Data;
/** A C++ template, whose instances `cpp.template` gives. */
export type Template = { readonly [templateName]: true };
