// What the child asks its parent of the functions that it has only stand-ins for. The compiler cannot wait for a
// promise, so the child blocks on a pipe of its own, on which each message comes after its length.
import { readSync, writeSync } from "node:fs";
import type { Duplex } from "node:stream";
import { deserialize, serialize } from "node:v8";
import { restInspector } from "../compiler/front/inspector.js";
import { surroundingsOf, transplants, type Surroundings, type Variable } from "../compiler/front/surroundings.js";
import type { JsFunction } from "../runtime/callback.js";
import type { MakeStandIn, Parcel, Transfer } from "./portable.js";

/** Its place in the child's `stdio`. */
export const questionPipe = 4;
const headerSize = 4;

/** The value is under its name, which messages then call it by. */
type Found = { readonly [name: string]: unknown; readonly "is final": boolean } | undefined;

const found = (name: string, variable: Variable | undefined): Found =>
  variable && { [name]: variable.value, "is final": variable.kind === "final" };

const answers = {
  isStrict: (fn: JsFunction) => surroundingsOf(fn).isStrict,
  isVisible: (fn: JsFunction) => surroundingsOf(fn).isVisible,
  variable: (fn: JsFunction, name: string, ownName: string | undefined) =>
    found(name, surroundingsOf(fn).variable(name, ownName)),
  global: (fn: JsFunction, name: string) => found(name, surroundingsOf(fn).global(name)),
  // JavaScript makes what compiled code throws, so the program's own classes of error have to run.
  construct: (fn: JsFunction, args: unknown[]): unknown => Reflect.construct(fn, args),
  call: (fn: JsFunction, self: unknown, args: unknown[]): unknown => Reflect.apply(fn, self, args),
};

type Answers = typeof answers;
type Question = [topic: keyof Answers, ...args: unknown[]];
interface Reply {
  hasThrown: boolean;
  parcel: Parcel;
}

function framed(message: Parcel | Reply): Buffer {
  const [header, body] = [Buffer.alloc(headerSize), serialize(message)];
  header.writeUInt32LE(body.length);
  return Buffer.concat([header, body]);
}

function replyTo(parcel: Parcel, transfer: Transfer): Reply {
  try {
    const [topic, ...args] = transfer.unpack(parcel) as Question;
    const answer: unknown = Reflect.apply(answers[topic], undefined, args);
    const isVariable = topic === "variable" || topic === "global";
    return { hasThrown: false, parcel: transfer.pack(answer, "", isVariable) };
  } catch (error) {
    return { hasThrown: true, parcel: transfer.pack(error, "the error") };
  } finally {
    restInspector();
  }
}

/** The parent's end. The child asks one thing at a time. */
export function answerQuestions(pipe: Duplex, transfer: Transfer): void {
  let received = Buffer.alloc(0);
  pipe.on("data", (chunk: Buffer) => {
    received = Buffer.concat([received, chunk]);
    if (received.length < headerSize || received.length < headerSize + received.readUInt32LE()) return;
    const question = deserialize(received.subarray(headerSize)) as Parcel;
    received = Buffer.alloc(0);
    pipe.write(framed(replyTo(question, transfer)));
  });
  // The child has gone, and that settles its case.
  pipe.on("error", () => {});
}

function readExactly(size: number): Buffer {
  const bytes = Buffer.alloc(size);
  for (let filled = 0; filled < size;) {
    const count = readSync(questionPipe, bytes, filled, size - filled, null);
    if (count === 0) process.exit();
    filled += count;
  }
  return bytes;
}

type Ask = <Topic extends keyof Answers>(
  topic: Topic,
  ...args: Parameters<Answers[Topic]>
) => ReturnType<Answers[Topic]>;

class AskedSurroundings implements Surroundings {
  private readonly known = new Map<string, Variable | undefined>();

  constructor(
    private readonly fn: JsFunction,
    private readonly ask: Ask,
  ) {}

  get isStrict(): boolean {
    return this.ask("isStrict", this.fn);
  }

  get isVisible(): boolean {
    return this.ask("isVisible", this.fn);
  }

  variable(name: string, ownName: string | undefined): Variable | undefined {
    return this.once(`variable ${name}`, name, () => this.ask("variable", this.fn, name, ownName));
  }

  global(name: string): Variable | undefined {
    return this.once(`global ${name}`, name, () => this.ask("global", this.fn, name));
  }

  /** One that may change is compiled as it is in the parent, though here it keeps its value. */
  private once(key: string, name: string, find: () => Found): Variable | undefined {
    if (!this.known.has(key)) {
      const answer = find();
      const [value, kind] = [answer?.[name], answer?.["is final"] ? "final" : "changing"] as const;
      this.known.set(key, answer && { kind, value, holder: this.fn, place: { name, get: () => value } });
    }
    return this.known.get(key);
  }
}

/** The child's end. */
export function standInMaker(transfer: () => Transfer): MakeStandIn {
  const ask: Ask = (topic, ...args) => {
    const bytes = framed(transfer().pack([topic, ...args], ""));
    for (let sent = 0; sent < bytes.length;) sent += writeSync(questionPipe, bytes, sent);
    const { hasThrown, parcel } = deserialize(readExactly(readExactly(headerSize).readUInt32LE())) as Reply;
    if (hasThrown) throw transfer().unpack(parcel);
    return transfer().unpack(parcel) as never;
  };
  return (text, isConstructor) => {
    // A method has no prototype of its own.
    const forms = {
      method(this: unknown, ...args: unknown[]): unknown {
        return ask("call", standIn, this, args);
      },
      constructor: function (this: unknown, ...args: unknown[]): unknown {
        return new.target ? ask("construct", standIn, args) : ask("call", standIn, this, args);
      },
    };
    const standIn: JsFunction = isConstructor ? forms.constructor : forms.method;
    transplants.set(standIn, { text, surroundings: new AskedSurroundings(standIn, ask) });
    return standIn;
  };
}
