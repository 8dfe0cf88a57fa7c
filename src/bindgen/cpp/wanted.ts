/** A name that the bindings have. It is JSON. */
export interface Wanted {
  scope: string[];
  /** As JavaScript has it. */
  name: string;
  /** The classes that declare a friend of this name. */
  friendOf?: string[] | undefined;
  /** For what has another name in C++: the type, or the instance of a function template. */
  type?: string | undefined;
  instance?: string | undefined;
  /** It was not chosen, and is bound only if it is a type, a template or a namespace. */
  isUnchosen?: boolean | undefined;
}
