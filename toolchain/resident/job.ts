// What passes between Node and the process that holds LLVM. Each message is two lengths of four bytes, then JSON, then bytes.
// The process's script shares only this file with the rest, so that it loads nothing else.

/** The messages have a pipe of their own, since passes may print to the standard output. */
export const channelDescriptor = 3;
export const headerSize = 8;

export function toMessage(fields: Request | Answer, bytes: Buffer): Buffer {
  const json = Buffer.from(JSON.stringify(fields));
  return Buffer.concat([new Uint8Array(Uint32Array.of(json.length, bytes.length).buffer), json, bytes]);
}

/** What `opt` would be asked to do, and then, for an object, `llc`. The bytes of its message are the IR. */
export interface Job {
  passes: string;
  /** LLVM's own command-line options. */
  flags: readonly string[];
  triple: string;
  /** Without this, the result is optimised IR as text. */
  machine?: { level: number; cpu: string; features: string };
}

export interface Request extends Job {
  /** Inline assembly may include files. */
  cwd: string;
}

/** The bytes of its message are the result. The first answer comes unasked, once LLVM has been opened. */
export interface Answer {
  failed: boolean;
  /** What a tool would have printed. */
  messages: string;
  /** The memory that the process holds, in bytes. */
  size: number;
}
