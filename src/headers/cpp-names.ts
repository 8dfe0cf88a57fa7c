// What the names of C++ say by their form. libclang gives an operator's symbol only as a part of its name.

/** `+` for `operator+`, and `bool` for `operator bool`. Undefined for a name that is no operator's. */
export const operatorIn = (name: string): string | undefined => /^operator\b ?(.*)/.exec(name)?.[1];

/** Whether it is such as `operator bool`. */
export const isConversionName = (name: string): boolean =>
  /^operator \w/.test(name) && !/^operator (new|delete)\b/.test(name);

/** Whether the class with this id is an instance of a template, or is declared inside one. */
export const involvesInstance = (id: string): boolean => id.includes("<");

/** Whether the class with this id is one of the standard library's. */
export const isStandard = (id: string): boolean => /^(std|__gnu_cxx)::/.test(id);

/** `["a::b", "c"]` for `a::b::c`. The scope of a global name is `""`. */
export function splitScope(qualifiedName: string): [scope: string, name: string] {
  const [, scope = "", name] = /^(?:(.*)::)?(.*)$/.exec(qualifiedName) as RegExpExecArray;
  return [scope, name];
}
