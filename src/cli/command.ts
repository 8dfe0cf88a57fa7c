import { parseArgs } from "node:util";
import { nearest } from "../../toolchain/spelling.js";

/** The command line is wrong. It exits with 2. */
export class UsageError extends Error {}

export interface Flag {
  help: string;
  /** What to call its value in the help. A flag without one is a switch. */
  value?: string;
  short?: string;
  repeats?: boolean;
}

export type Flags = Record<string, string | string[] | boolean | undefined>;

export interface Result {
  text: string;
  /** What `--json` prints. */
  data?: unknown;
  exitCode?: number;
}

export interface Command {
  summary: string;
  /** Such as `FILE [FUNCTION]`. It also settles how many are taken. */
  positionals: string;
  details?: string;
  flags: Record<string, Flag>;
  run(positionals: string[], flags: Flags): Promise<Result>;
}

export const jsonFlag = { json: { help: "Print JSON" } };
const helpFlag = { help: { short: "h", help: "Print this help" } };

export const columns = (rows: readonly (readonly string[])[], indent = "  "): string => {
  const width = Math.max(...rows.map(([first]) => first.length));
  return rows.map(([first, second]) => `${indent}${first.padEnd(width)}  ${second}`).join("\n");
};

export function helpFor(name: string, command: Command): string {
  const rows = Object.entries<Flag>({ ...command.flags, ...helpFlag }).map(([long, { short, value, help }]) => [
    `${short ? `-${short}, ` : "    "}--${long}${value ? ` ${value}` : ""}`,
    help,
  ]);
  const usage = ["Usage: tsllvm", name, command.positionals, "[options]"].filter(Boolean).join(" ");
  return [usage, `${command.summary}.`, command.details, `Options:\n${columns(rows)}`].filter(Boolean).join("\n\n");
}

/** It goes before an argument that `parseArgs` must not take for a flag. No real argument can hold a NUL. */
const notAFlag = "\0";
const isNegativeNumber = (arg: string): boolean => /^-(\.?\d|inf)/i.test(arg);

function unmark<Item>(item: Item): Item {
  if (typeof item === "string") return item.replace(notAFlag, "") as Item;
  return Array.isArray(item) ? (item.map(unmark) as Item) : item;
}

export function parseCommandLine(command: Command, args: readonly string[]): { positionals: string[]; flags: Flags } {
  const known = Object.entries<Flag>({ ...command.flags, ...helpFlag });
  const options = Object.fromEntries(
    known.map(([name, { value, short, repeats }]) => [
      name,
      { type: value ? ("string" as const) : ("boolean" as const), multiple: repeats ?? false, ...(short && { short }) },
    ]),
  );
  const takesValue = (arg = ""): boolean =>
    known.some(([name, flag]) => flag.value && (arg === `--${name}` || arg === `-${flag.short}`));
  const marked = args.map((arg, index) =>
    isNegativeNumber(arg) || takesValue(args[index - 1]) ? notAFlag + arg : arg,
  );
  const { tokens, values, positionals } = parseArgs({
    args: marked,
    options,
    allowPositionals: true,
    strict: false,
    tokens: true,
  });
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const type = Object.hasOwn(options, token.name) ? options[token.name].type : undefined;
    if (!type)
      throw new UsageError(
        `there is no option ${token.rawName}; the nearest is --${nearest(token.name, Object.keys(options))[0]}`,
      );
    if ((type === "string") !== (token.value !== undefined))
      throw new UsageError(`${token.rawName} ${type === "string" ? "needs a" : "takes no"} value`);
  }
  const names = command.positionals.split(" ").filter(Boolean);
  const missing = names.slice(positionals.length).find((name) => !name.startsWith("["));
  if (missing && !values.help) throw new UsageError(`${missing} is missing`);
  if (positionals.length > names.length && !command.positionals.includes("..."))
    throw new UsageError(`"${unmark(positionals[names.length])}" is one argument too many`);
  return {
    positionals: unmark(positionals),
    flags: Object.fromEntries(Object.entries(values).map(([name, value]) => [name, unmark(value)])) as Flags,
  };
}
