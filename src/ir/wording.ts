// Phrases that messages in every layer share.

/** A count with its noun: "1 argument", "2 arguments". */
export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

interface CountDetails {
  /** Whether more arguments would also do. */
  readonly atLeast?: boolean | undefined;
  /** Words to follow "arguments", with their leading space or comma. */
  readonly remark?: string | undefined;
}

/** The message for a call with the wrong number of arguments. */
export function wrongArgumentCount(callee: string, wanted: number, given: number, details: CountDetails = {}): string {
  const { atLeast, remark = "" } = details;
  return `${callee} takes ${atLeast ? "at least " : ""}${counted(wanted, "argument")}${remark}; got ${given}`;
}
