import { isIdentifier } from "../../runtime/conversions.js";

/** What JavaScript and its tools try on any object. */
const isProbe = (name: string): boolean =>
  name in Object.prototype || /^(then|toJSON|length|\$\$.*|asymmetricMatch|nodeType)$/.test(name);

/** An object for a namespace. `find` is asked for any name that it lacks, which the names that it has pay nothing for. */
export function openNamespace(find: (name: string) => unknown): object {
  const get = (target: object, key: string | symbol, namespace: object): unknown => {
    if (typeof key !== "string" || !isIdentifier(key) || isProbe(key)) return Reflect.get(target, key, namespace);
    const value = find(key);
    if (value !== undefined) Object.defineProperty(namespace, key, { value, configurable: true, writable: true });
    return value;
  };
  return Object.create(new Proxy({}, { get })) as object;
}
