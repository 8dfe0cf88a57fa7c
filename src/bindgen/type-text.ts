import { describe } from "../ir/errors.js";

export const isTypeText = (text: string): boolean => typeof text === "string" && /^[\w \t*&:<>,()[\]-]+$/.test(text);

/** Options that are C types or names must be nothing more. */
export function checkTypeText(what: string, text: string): string {
  if (!isTypeText(text)) throw new TypeError(`${what} must be a C type; got ${describe(text)}`);
  return text;
}
