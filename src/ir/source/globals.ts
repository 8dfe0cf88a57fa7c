import { ConstantBytes } from "../constant-bytes.js";
import { ConstantForm } from "../constants.js";
import { functionConstants, type Function } from "../function.js";
import {
  GlobalObject,
  GlobalValue,
  type Comdat,
  type GlobalAlias,
  type GlobalObjectOptions,
  type GlobalVariable,
} from "../globals.js";
import type { Module } from "../module.js";
import { decodeText } from "../text.js";
import type { Value } from "../value.js";
import { localHints } from "./body.js";
import {
  array,
  call,
  ifSet,
  method,
  options,
  prefixed,
  setting,
  stringLiteral,
  type Code,
  type Properties,
} from "./code.js";
import type { Section } from "./file.js";
import type { Writers } from "./instructions.js";
import { isReadable } from "./values.js";

const unless = <Item>(usual: Item, item: Item): Item | undefined => (item === usual ? undefined : item);

const addComdat = ({ name, selection }: Comdat): Code =>
  call("mod.addComdat", stringLiteral(name), setting(unless("any", selection)));

function commonOptions(global: GlobalValue): Properties {
  const { section, comdat, align } = global as GlobalObjectOptions;
  return {
    linkage: setting(unless("external", global.linkage)),
    dsoLocal: ifSet(global.dsoLocal),
    visibility: setting(unless("default", global.visibility)),
    dllStorage: setting(global.dllStorage),
    threadLocal: setting(global.threadLocal),
    unnamedAddr: setting(global.unnamedAddr),
    addressSpace: global instanceof GlobalObject ? setting(unless(0, global.type.addressSpace)) : undefined,
    section: setting(section),
    partition: setting(global.partition),
    comdat: comdat && addComdat(comdat),
    align: setting(align),
  };
}

function variableOptions(variable: GlobalVariable): Properties {
  const { sanitizers } = variable;
  return {
    constant: ifSet(variable.constant),
    ...commonOptions(variable),
    externallyInitialized: ifSet(variable.externallyInitialized),
    codeModel: setting(variable.codeModel),
    sanitizers: sanitizers.length > 0 ? array(sanitizers.map(stringLiteral)) : undefined,
  };
}

/** The text of a variable that `addString` would make just so. */
function plainString(variable: GlobalVariable, settings: Properties): string | undefined {
  const { initializer } = variable;
  const usual: Properties = { constant: "true", linkage: '"private"', unnamedAddr: '"unnamed_addr"', align: "1" };
  if (!(initializer instanceof ConstantBytes) || initializer.bytes.at(-1) !== 0) return undefined;
  if (Object.entries(settings).some(([name, code]) => code !== usual[name])) return undefined;
  const text = decodeText(initializer.bytes.subarray(0, -1));
  return isReadable(text) ? text : undefined;
}

/** Declares every global, in the module's order, so that bodies and initial values can refer to any of them. */
export class GlobalWriter {
  /** What refers to a global that comes later. */
  private readonly afterwards: (() => Code)[] = [];

  constructor(
    private readonly module: Module,
    private readonly writers: Writers,
    private readonly section: Section,
  ) {}

  write(): void {
    const { module, section } = this;
    const { functions, globals, aliases } = module;
    this.writeComdats([...functions, ...globals]);
    for (const fn of functions) this.writeFunction(fn);
    section.addBlankLine();
    for (const fn of functions) this.writeBlocksWithAddresses(fn);
    for (const variable of globals) this.writeVariable(variable);
    for (const alias of aliases) this.writeAlias(alias);
    section.addBlankLine();
    for (const write of this.afterwards) section.add(write());
  }

  /** Each global adds its own comdat, which is enough unless that gives another order, or leaves one out. */
  private writeComdats(users: readonly GlobalObject[]): void {
    const { comdats } = this.module;
    const implied = [...new Set(users.flatMap(({ comdat }) => comdat ?? []))];
    if (comdats.every((comdat, index) => comdat === implied[index])) return;
    for (const comdat of comdats) this.section.add(addComdat(comdat));
    this.section.addBlankLine();
  }

  private declare(global: GlobalValue, code: Code, type: string, isMentioned: boolean): string {
    if (isMentioned || global.isUsed || global.metadata.entries.length > 0) {
      const variable = this.section.bind(global.name || "unnamed", code, type);
      this.writers.values.variables.set(global, variable);
      return variable;
    }
    this.section.add(code);
    return "";
  }

  private writeFunction(fn: Function): void {
    const { types, attributes, values } = this.writers;
    const named = fn.params.slice(0, fn.params.findLastIndex((param) => param.name !== "") + 1);
    const constants = functionConstants.flatMap((role) => (fn[role] ? [[role, fn[role]] as const] : []));
    const later = constants.filter(([, value]) => !values.isReady(value));
    const ready = constants.filter(([, value]) => values.isReady(value));
    const code = call(
      "mod.addFunction",
      stringLiteral(fn.name),
      types.withPointee(fn.returnType),
      array(fn.functionType.params.map((type) => types.withPointee(type))),
      options({
        paramNames: named.length > 0 ? array(named.map((param) => stringLiteral(param.name))) : undefined,
        variadic: ifSet(fn.functionType.variadic),
        ...commonOptions(fn),
        callingConvention: setting(unless("ccc", fn.callingConvention)),
        gc: setting(fn.gc),
        ...Object.fromEntries(ready.map(([role, value]) => [role, values.typed(value)])),
        ...attributes.options(fn.signatureAttributes),
      }),
    );
    const variable = this.declare(fn, code, "Function", !fn.isDeclaration || later.length > 0);
    for (const [role, value] of later)
      this.afterwards.push(() => prefixed(`${variable}.${role} = `, values.typed(value)));
  }

  /** A block's address may be used anywhere, so its function's blocks are made at the top level. */
  private writeBlocksWithAddresses(fn: Function): void {
    const { variables } = this.writers.values;
    if (!fn.blocks.some((block) => block.allUsers().some((user) => user instanceof ConstantForm))) return;
    const hints = localHints(fn);
    for (const block of fn.blocks) {
      const code = method(variables.get(fn) as string, "addBlock", setting(block.name || undefined));
      variables.set(block, this.section.bind(`${variables.get(fn)} ${hints.get(block)}`, code, "Block"));
    }
    this.section.addBlankLine();
  }

  private writeVariable(global: GlobalVariable): void {
    const { types, attributes, values } = this.writers;
    const { initializer } = global;
    const isLater = initializer !== undefined && !values.isReady(initializer);
    const settings = variableOptions(global);
    const text = plainString(global, settings);
    const name = stringLiteral(global.name);
    const content = (): Code =>
      initializer && !isLater ? values.typed(initializer) : types.withPointee(global.valueType);
    const code =
      text === undefined
        ? call("mod.addGlobal", name, content(), options(settings))
        : call("mod.addString", stringLiteral(text), global.name === ".str" ? undefined : name);
    const variable = this.declare(global, code, "GlobalVariable", isLater || global.attributes.size > 0);
    for (const item of global.attributes) this.section.add(method(variable, "attributes.add", attributes.write(item)));
    if (isLater) this.afterwards.push(() => method(variable, "setInitializer", values.typed(initializer)));
  }

  private writeAlias(alias: GlobalAlias): void {
    const { types, values } = this.writers;
    const target: Value = alias.target;
    const isLater = !values.isReady(target);
    const name = stringLiteral(alias.name);
    const targetCode = isLater ? method(types.write(target.type), "poison") : values.typed(target);
    let code: Code;
    if (alias.kind === "ifunc")
      code = call("mod.addIFunc", name, types.write(alias.valueType), targetCode, options(commonOptions(alias)));
    else {
      const isImplied = !isLater && target instanceof GlobalValue && target.valueType.equals(alias.valueType);
      const valueType = isImplied ? undefined : types.write(alias.valueType);
      code = call("mod.addAlias", name, targetCode, options({ valueType, ...commonOptions(alias) }));
    }
    const variable = this.declare(alias, code, "GlobalAlias", isLater);
    if (isLater) this.afterwards.push(() => method(variable, "setOperand", "0", values.typed(target)));
  }
}
