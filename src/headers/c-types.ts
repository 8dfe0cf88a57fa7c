import { recordFromFacts, withLayout, type FieldFact } from "../c/header-records.js";
import { c } from "../c/index.js";
import type { CType } from "../c/type.js";
import type { Input } from "./input.js";
import type { FieldDeclaration, RecordDeclaration, ResolvedType } from "./model.js";
import { Unbindable, flatFields, isSpellable, termOf, type TypeTerm } from "./type-terms.js";

/** Makes C types from the types of one header, each struct and union once. */
export class CTypeMaker {
  private readonly cTypes = new Map<string, CType>();
  private readonly unmadeFields: { declared: FieldDeclaration[]; made: FieldFact<CType>[] }[] = [];

  /** `record` finds a declaration by its id. */
  constructor(
    private readonly input: Input,
    private readonly record: (id: string) => RecordDeclaration,
  ) {}

  make(type: ResolvedType): CType {
    const laidOut = (each: ResolvedType): TypeTerm =>
      each.ownLayout
        ? { call: "withLayout", args: [termOf(each, laidOut), each.size as number, each.align as number] }
        : termOf(each, laidOut);
    const knownBefore = this.cTypes.size;
    try {
      const made = this.evaluate(laidOut(type));
      // Records may point to each other in a chain of any length, so their fields are made in a loop.
      for (let next; (next = this.unmadeFields.pop());) {
        for (const { name, type, bitOffset, bitWidth } of next.declared)
          next.made.push([name, this.evaluate(laidOut(type)), bitOffset, bitWidth]);
      }
      return made;
    } catch (error) {
      // A record that is only partly made must not be given later.
      this.unmadeFields.length = 0;
      for (const id of [...this.cTypes.keys()].slice(knownBefore)) this.cTypes.delete(id);
      throw error instanceof Unbindable ? new TypeError(error.message) : error;
    }
  }

  private evaluate(term: TypeTerm): CType {
    if ("scalar" in term) return c[term.scalar];
    if ("call" in term) {
      const args = term.args.map((arg) => {
        if (typeof arg === "number") return arg;
        if (Array.isArray(arg)) return arg.map((each) => this.evaluate(each));
        return "options" in arg ? arg.options : this.evaluate(arg);
      });
      return ((term.call === "withLayout" ? withLayout : c[term.call]) as (...args: unknown[]) => CType)(...args);
    }
    const record = this.record("record" in term ? term.record : term.code);
    if (!this.cTypes.has(record.id)) {
      const { text, args, language } = this.input;
      const facts = {
        ...(record.plain && record),
        spelling: language === "c" && isSpellable(record.id) ? record.id : undefined,
      };
      const made: FieldFact<CType>[] = [];
      this.cTypes.set(
        record.id,
        recordFromFacts(record.id, facts, { prelude: text, args }, () => made),
      );
      if (record.plain) this.unmadeFields.push({ declared: flatFields(record, this.record), made });
    }
    return this.cTypes.get(record.id) as CType;
  }
}
