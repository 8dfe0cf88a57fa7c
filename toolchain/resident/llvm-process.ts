// The script of the process that holds LLVM. It drives libLLVM's C API, one job at a time, until its pipe closes.
import { readSync, writeSync } from "node:fs";
import { createRequire } from "node:module";
import type * as Koffi from "koffi";
import { channelDescriptor, headerSize, toMessage, type Request } from "./job.js";

const [libraryPath, backEnd, parent] = process.argv.slice(-3);

const koffi = createRequire(import.meta.url)("koffi") as typeof Koffi;
koffi.config({ ...koffi.config(), sync_stack_size: 8 * 2 ** 20 });

// A closed pipe is not noticed in the middle of a job, so Linux is asked to end this process with the thread that started it.
const [setParentDeathSignal, sigkill] = [1, 9];
koffi.load(null).func("int prctl(int, unsigned long)")(setParentDeathSignal, sigkill);
if (process.ppid !== Number(parent)) process.exit(1);

const library = koffi.load(libraryPath);
type Pointer = bigint;
const bind = <Result = void>(prototype: string): ((...args: unknown[]) => Result) => library.func(prototype);
const onDiagnostic = koffi.proto("void OnDiagnostic(void *, void *)");

const llvm = {
  parseOptions: bind("void LLVMParseCommandLineOptions(int, const char **, const char *)"),
  // The C API has no way to take an option back.
  resetOptions: bind("void _ZN4llvm2cl25ResetAllOptionOccurrencesEv()"),
  createContext: bind<Pointer>("void *LLVMContextCreate()"),
  disposeContext: bind("void LLVMContextDispose(void *)"),
  setDiagnosticHandler: bind("void LLVMContextSetDiagnosticHandler(void *, void *, void *)"),
  describeDiagnostic: bind<Pointer>("void *LLVMGetDiagInfoDescription(void *)"),
  severityOf: bind<number>("int LLVMGetDiagInfoSeverity(void *)"),
  disposeMessage: bind("void LLVMDisposeMessage(void *)"),
  createBuffer: bind<Pointer>("void *LLVMCreateMemoryBufferWithMemoryRangeCopy(void *, size_t, const char *)"),
  bufferStart: bind<Pointer>("void *LLVMGetBufferStart(void *)"),
  bufferSize: bind<number>("size_t LLVMGetBufferSize(void *)"),
  disposeBuffer: bind("void LLVMDisposeMemoryBuffer(void *)"),
  parse: bind<number>("int LLVMParseIRInContext(void *, void *, void *, void *)"),
  verify: bind<number>("int LLVMVerifyModule(void *, int, void *)"),
  print: bind<Pointer>("void *LLVMPrintModuleToString(void *)"),
  findTarget: bind<number>("int LLVMGetTargetFromTriple(const char *, void *, void *)"),
  createMachine: bind<Pointer>(
    "void *LLVMCreateTargetMachine(void *, const char *, const char *, const char *, int, int, int)",
  ),
  createPassOptions: bind<Pointer>("void *LLVMCreatePassBuilderOptions()"),
  runPasses: bind<Pointer | null>("void *LLVMRunPasses(void *, const char *, void *, void *)"),
  describeError: bind<string>("const char *LLVMGetErrorMessage(void *)"),
  emit: bind<number>("int LLVMTargetMachineEmitToMemoryBuffer(void *, void *, int, void *, void *)"),
};
const lengthOf = koffi.load(null).func("size_t strlen(void *)") as (text: Pointer) => number;
const [returnStatus, positionIndependent, defaultCodeModel, objectFile] = [2, 2, 0, 1];

for (const part of ["TargetInfo", "Target", "TargetMC", "AsmPrinter", "AsmParser"])
  bind(`void LLVMInitialize${backEnd}${part}()`)();
// So that a crash says which pass was running.
bind("void LLVMEnablePrettyStackTrace()")();
const passOptions = llvm.createPassOptions();

/** LLVM has refused the job, and is fit for another. */
class Refusal extends Error {}

const copyOf = (start: Pointer, length: number): Buffer => Buffer.from(new Uint8Array(koffi.view(start, length)));

function takeMessage(message: Pointer): Buffer {
  const bytes = copyOf(message, lengthOf(message));
  llvm.disposeMessage(message);
  return bytes;
}

/** Calls a function of LLVM that writes its result and its message to places that it is given, and returns true on failure. */
function checked(call: (result: BigUint64Array, message: BigUint64Array) => number): Pointer {
  const [result, message] = [new BigUint64Array(1), new BigUint64Array(1)];
  const failed = call(result, message);
  const text = message[0] ? String(takeMessage(message[0])) : "";
  if (failed) throw new Refusal(text);
  return result[0];
}

let diagnostics: string[] = [];
const severities = ["error", "warning"];
const diagnosticHandler = koffi.register((diagnostic: Pointer) => {
  const severity = severities.at(llvm.severityOf(diagnostic));
  if (severity) diagnostics.push(`${severity}: ${takeMessage(llvm.describeDiagnostic(diagnostic))}`);
}, koffi.pointer(onDiagnostic));

let currentFlags = "";
/** A machine keeps what it has worked out about a CPU, which takes as long as a small module does. */
const machines = new Map<string, Pointer>();

function applyFlags(flags: readonly string[]): void {
  if (flags.join(" ") === currentFlags) return;
  currentFlags = flags.join(" ");
  llvm.resetOptions();
  llvm.parseOptions(1 + flags.length, ["LLVM", ...flags], "");
}

/** Some flags are read when a machine is made, so each set of them has its own. */
function machineFor({
  triple,
  machine: { level, cpu, features } = { level: 0, cpu: "", features: "" },
}: Request): Pointer {
  const key = [triple, level, cpu, features, currentFlags].join(" ");
  let machine = machines.get(key);
  if (machine) return machine;
  const target = checked((result, message) => llvm.findTarget(triple, result, message));
  machine = llvm.createMachine(target, triple, cpu, features, level, positionIndependent, defaultCodeModel);
  machines.set(key, machine);
  return machine;
}

function run(request: Request, text: Buffer, context: Pointer): Buffer {
  process.chdir(request.cwd);
  applyFlags(request.flags);
  const machine = machineFor(request);
  llvm.setDiagnosticHandler(context, diagnosticHandler, null);
  // The parser takes the buffer over, and the context owns the module.
  const source = llvm.createBuffer(text, text.length, "<stdin>");
  const module = checked((result, message) => llvm.parse(context, source, result, message));
  checked((_, message) => llvm.verify(module, returnStatus, message));
  const error = llvm.runPasses(module, request.passes, machine, passOptions);
  if (error) throw new Refusal(llvm.describeError(error));
  if (!request.machine) return takeMessage(llvm.print(module));
  const buffer = checked((result, message) => llvm.emit(machine, module, objectFile, message, result));
  const object = copyOf(llvm.bufferStart(buffer), llvm.bufferSize(buffer));
  llvm.disposeBuffer(buffer);
  return object;
}

function receive(length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  for (let at = 0; at < length;) {
    const count = readSync(channelDescriptor, bytes, at, length - at, null);
    if (count === 0) process.exit(0);
    at += count;
  }
  return bytes;
}

function answer(result: Buffer): void {
  const failed = diagnostics.some((each) => !each.startsWith("warning: "));
  const message = toMessage({ failed, messages: diagnostics.join("\n"), size: process.memoryUsage.rss() }, result);
  for (let at = 0; at < message.length;) at += writeSync(channelDescriptor, message, at);
  diagnostics = [];
}

answer(Buffer.alloc(0));
for (;;) {
  const lengths = receive(headerSize);
  const request = JSON.parse(String(receive(lengths.readUInt32LE(0)))) as Request;
  const text = receive(lengths.readUInt32LE(4));
  const context = llvm.createContext();
  try {
    answer(run(request, text, context));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    diagnostics.push(error.message);
    answer(Buffer.alloc(0));
  }
  llvm.disposeContext(context);
  // A folder that is in use cannot be unmounted.
  process.chdir("/");
}
