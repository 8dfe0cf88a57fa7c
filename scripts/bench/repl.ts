import { ExecutionEngine, parseModule } from "tsllvm";
import { Session } from "../../examples/repl/session.js";
import { checkAgreement, race, type Row } from "./measure.js";

/** Each line is new to the cache. */
let lineCount = 0;

async function evaluate(session: Session): Promise<void> {
  const n = ++lineCount;
  checkAgreement("the REPL", [(await session.run(`twice(${n}) + 1`)) as number], [2 * n + 1]);
}

/** A session that has run so many lines, of which every other is a definition. */
async function sessionAfter(lines: number): Promise<Session> {
  const session = await Session.start(() => undefined);
  await session.run("def twice(x) 2 * x");
  for (let line = 1; line < lines; line++) {
    if (line % 2 === 0) await session.run(`def f${line}(x) twice(x) + ${++lineCount}`);
    else await evaluate(session);
  }
  return session;
}

const calls = 1e7;
const step = "define i32 @step(i32 %x) noinline { %y = add i32 %x, 3\n ret i32 %y }";
const loop = `define i32 @loop() {
  entry: br label %again
  again:
    %i = phi i32 [0, %entry], [%next, %again]
    %x = phi i32 [0, %entry], [%y, %again]
    %y = call i32 @step(i32 %x)
    %next = add i32 %i, 1
    %more = icmp ult i32 %next, ${calls}
    br i1 %more, label %again, label %done
  done: ret i32 %y
}`;

async function timeLinkedCalls(): Promise<Row[]> {
  const caller = parseModule(`declare i32 @step(i32)\n${loop}`);
  using whole = await ExecutionEngine.create(parseModule(`${step}\n${loop}`));
  using grown = await ExecutionEngine.create(parseModule(step));
  await grown.add(caller);
  using supplied = await ExecutionEngine.create(caller, { symbols: { step: whole.function("step") } });
  const looping = (engine: ExecutionEngine) => () =>
    checkAgreement("the loop", [engine.function<number>("loop")()], [3 * calls]);
  const times = await race(15, { whole: looping(whole), grown: looping(grown), supplied: looping(supplied) });
  const toNanoseconds = 1e6 / calls;
  return [
    { work: "A call into an earlier module", ours: times.grown * toNanoseconds },
    { work: "A call into another engine, through symbols", ours: times.supplied * toNanoseconds },
  ].map((row) => ({ ...row, peer: "within a module", unit: "ns", theirs: times.whole * toNanoseconds }));
}

export async function benchRepl(): Promise<Row[]> {
  // Timed before the long session, so that what slows the whole process counts too. The first session warms V8 up.
  await sessionAfter(200);
  let short = await sessionAfter(10);
  const { early } = await race(21, { early: () => evaluate(short) });
  const long = await sessionAfter(1990);
  const { late } = await race(21, { late: () => evaluate(long) });
  short = await sessionAfter(10);
  const inTurns = await race(21, { ours: () => evaluate(long), theirs: () => evaluate(short) });
  return [
    { work: "The REPL's 20th line", peer: "a limit", unit: "ms", ours: early, theirs: 15, target: 1 },
    { work: "Its 2,000th line", peer: "the 20th", unit: "ms", ours: late, theirs: early, target: 1 },
    { work: "The same, in turns with a new engine", peer: "its 20th", unit: "ms", ...inTurns, target: 1 },
    ...(await timeLinkedCalls()),
  ];
}
