import { SignatureAttributes } from "../attributes.js";
import { AggregateInstruction } from "../instructions/aggregate.js";
import { CallInstruction, InlineAsm, inlineAsmOptionNames, type OperandBundle } from "../instructions/call.js";
import { CompareInstruction } from "../instructions/comparison.js";
import { CatchSwitchInstruction, PhiInstruction, SwitchInstruction } from "../instructions/control.js";
import { Instruction } from "../instructions/instruction.js";
import { AllocaInstruction, GepInstruction, MemoryInstruction } from "../instructions/memory.js";
import {
  atomicOperations,
  castOpcodes,
  floatBinaryOpcodes,
  intBinaryOpcodes,
  orderings,
  tailKinds,
  type Opcode,
} from "../instructions/opcodes.js";
import {
  functionType,
  i1,
  labelType,
  metadataType,
  pointerType,
  ptr,
  structType,
  tokenType,
  voidType,
} from "../standard-types.js";
import { ArrayType, FunctionType, type Type } from "../types.js";
import type { Value } from "../value.js";
import { AttributeParser } from "./attributes.js";
import { operandCount, plainInstruction } from "./constants.js";
import { asIndex, folded } from "./fold.js";

type Reader = (this: InstructionParser, opcode: never) => Instruction;

const olderSignaturesKept = 30;

/** Reads instructions. It checks only what it needs to make them; the rest is the verifier's to say. */
export class InstructionParser extends AttributeParser {
  /** Intrinsics may be called without being declared. These are the calls of each name that had no declaration yet. */
  readonly intrinsicCalls = new Map<string, CallInstruction[]>();

  programAddressSpace = 0;
  /** The signatures of recent calls, by result type. */
  private readonly signatures = new Map<Type, FunctionType[]>();

  instruction(): Instruction {
    const tail = this.acceptOneOf(tailKinds);
    const entry = this.kind === "word" ? readers.get(this.text) : undefined;
    if (!entry || (tail && entry[0] !== "call")) this.expected(tail ? '"call"' : "an instruction");
    const [opcode, read] = entry;
    this.next();
    const isAtomic = (opcode === "load" || opcode === "store") && this.acceptWord("atomic");
    const flags = this.flags(opcode);
    const instruction = read.call(this, opcode as never);
    if (flags) instruction.flags = flags;
    if (tail) (instruction as CallInstruction).tail = tail;
    if (instruction instanceof MemoryInstruction) this.accessSuffix(instruction as MemoryInstruction, isAtomic);
    while (this.accept(",")) this.attachment(instruction.metadata);
    return instruction;
  }

  /** A comma that leads to more operands, and not to the metadata after them. */
  private acceptOperandComma(): boolean {
    return this.kind === "," && !this.isCommaBefore("!") && this.accept(",");
  }

  private afterComma(): Value {
    this.expect(",");
    return this.typedValue();
  }

  private typedValues(count: number): Value[] {
    const first = this.typedValue();
    // A literal has no spare room, which an array that has grown does.
    if (count === 1) return [first];
    return count === 2 ? [first, this.afterComma()] : [first, this.afterComma(), this.afterComma()];
  }

  private label(): Value {
    this.expectWord("label");
    return this.value(labelType);
  }

  private labels(): Value[] {
    this.expect("[");
    return this.list("]", () => this.label());
  }

  private pair(): Value[] {
    const left = this.typedValue();
    this.expect(",");
    return [left, this.value(left.type)];
  }

  binary(opcode: Opcode): Instruction {
    return plainInstruction(opcode, this.pair());
  }

  plain(opcode: Opcode): Instruction {
    return plainInstruction(opcode, this.typedValues(operandCount(opcode)));
  }

  compare(opcode: "icmp" | "fcmp"): Instruction {
    const predicate = this.predicate(opcode);
    const [left, right] = this.pair();
    return new CompareInstruction(opcode, predicate, left, right);
  }

  conversion(opcode: Opcode): Instruction {
    const value = this.typedValue();
    if (opcode === "va_arg") this.expect(",");
    else this.expectWord("to");
    return new Instruction(opcode, this.type(), [value]);
  }

  member(opcode: "extractvalue" | "insertvalue"): Instruction {
    const operands = this.typedValues(opcode === "extractvalue" ? 1 : 2);
    const indices: number[] = [];
    while (this.acceptOperandComma()) indices.push(this.count());
    return new AggregateInstruction(opcode, operands, indices);
  }

  alloca(): Instruction {
    const type = this.type();
    let count: Value | undefined;
    let align: number | undefined;
    let addressSpace = 0;
    while (this.acceptOperandComma()) {
      if (this.acceptWord("align")) align = this.count();
      else if (this.isWord("addrspace")) addressSpace = this.addressSpace();
      else count = this.typedValue();
    }
    return Object.assign(new AllocaInstruction(type, count, addressSpace), { align });
  }

  gep(): Instruction {
    const type = this.type();
    const operands = [this.afterComma()];
    while (this.acceptOperandComma()) operands.push(asIndex(this.typedValue(), operands.length));
    // The copy has no spare room, which an array that has grown does.
    return new GepInstruction(type, operands.slice());
  }

  access(opcode: Opcode): Instruction {
    if (opcode === "load") return new MemoryInstruction(opcode, this.type(), [this.afterComma()]);
    if (opcode === "store" || opcode === "fence")
      return new MemoryInstruction(opcode, voidType, opcode === "store" ? this.typedValues(2) : []);
    const operation = opcode === "atomicrmw" ? this.expectOneOf(atomicOperations) : undefined;
    const operands = this.typedValues(operation ? 2 : 3);
    const { type } = operands[1];
    return Object.assign(new MemoryInstruction(opcode, operation ? type : structType([type, i1]), operands), {
      operation,
    });
  }

  private accessSuffix(access: MemoryInstruction, isAtomic: boolean): void {
    if (isAtomic || (access.opcode !== "load" && access.opcode !== "store")) {
      if (this.acceptWord("syncscope")) access.syncScope = this.parenthesized(() => this.string());
      access.ordering = this.expectOneOf(orderings);
      if (access.opcode === "cmpxchg") access.failureOrdering = this.expectOneOf(orderings);
    }
    if (!this.acceptOperandComma()) return;
    this.expectWord("align");
    access.align = this.count();
  }

  phi(): Instruction {
    const type = this.type();
    const operands: Value[] = [];
    while (operands.length === 0 ? this.is("[") : this.acceptOperandComma()) {
      this.expect("[");
      operands.push(this.value(type));
      this.expect(",");
      operands.push(this.value(labelType));
      this.expect("]");
    }
    return new PhiInstruction(type, operands);
  }

  /** Reads a callee. What inline assembly is depends on the signature, which follows. */
  private callee(addressSpace: number): (type: FunctionType) => Value {
    if (this.acceptWord("asm")) {
      const options = Object.fromEntries(
        inlineAsmOptionNames.map((name) => [name, this.acceptWord(name.toLowerCase())]),
      );
      const assembly = this.string();
      this.expect(",");
      const constraints = this.string();
      return (type) => new InlineAsm(type, assembly, constraints, options);
    }
    const value = this.value(addressSpace === 0 ? ptr : pointerType({ addressSpace }));
    return () => value;
  }

  call(opcode: "call" | "invoke" | "callbr"): Instruction {
    const convention = this.convention();
    const attributes = new SignatureAttributes();
    this.valueAttributes(() => attributes.result);
    const addressSpace = this.addressSpace(this.programAddressSpace);
    const written = this.type();
    const intrinsic = this.kind === "global" && this.text.startsWith("llvm.") ? this.text : undefined;
    const callee = this.callee(addressSpace);
    const args: Value[] = [];
    this.expect("(");
    this.list(")", () => {
      if (this.accept("...")) return;
      const type = this.type();
      if (type !== metadataType) this.valueAttributes(() => attributes.param(args.length));
      args.push(this.value(type));
    });
    this.functionAttributes(attributes.whole);
    const bundles = this.accept("[") ? this.list("]", () => this.bundle()) : [];
    const blocks: Value[] = [];
    if (opcode !== "call") {
      this.expectWord("to");
      blocks.push(this.label());
      if (opcode === "invoke") this.expectWord("unwind");
      blocks.push(...(opcode === "invoke" ? [this.label()] : this.labels()));
    }
    const [type, target] = this.signatureOfCall(written, args, callee);
    const call = new CallInstruction(opcode, type, target, args, bundles, blocks, attributes);
    call.callingConvention = convention;
    if (intrinsic && !this.module.getValue(intrinsic)) {
      if (!this.intrinsicCalls.has(intrinsic)) this.intrinsicCalls.set(intrinsic, []);
      this.intrinsicCalls.get(intrinsic)?.push(call);
    }
    return call;
  }

  private signatureOfCall(written: Type, args: Value[], callee: (type: FunctionType) => Value): [FunctionType, Value] {
    if (written instanceof FunctionType) return [written as FunctionType, callee(written as FunctionType)];
    // Calls share a signature where they can, which saves much memory.
    const known = this.signatures.get(written) ?? [];
    let type = known.find(
      ({ params }) => params.length === args.length && params.every((param, index) => param === args[index].type),
    );
    if (!type) {
      const params = args.map((arg) => arg.type);
      type = functionType(written, params);
      this.signatures.set(written, [type, ...known.slice(0, olderSignaturesKept)]);
    }
    return [type, callee(type)];
  }

  private bundle(): OperandBundle {
    const tag = this.string();
    this.expect("(");
    return { tag, values: this.list(")", () => this.typedValue()) };
  }

  branch(opcode: Opcode): Instruction {
    if (opcode === "unreachable") return new Instruction(opcode, voidType, []);
    const type = this.type();
    const operands = opcode === "ret" && type === voidType ? [] : [this.value(type)];
    if (opcode === "ret" || (opcode === "br" && type === labelType)) return new Instruction(opcode, voidType, operands);
    this.expect(",");
    if (opcode === "indirectbr") return new Instruction(opcode, voidType, operands.concat(this.labels()));
    operands.push(this.label());
    if (opcode === "br") {
      this.expect(",");
      return new Instruction(opcode, voidType, [...operands, this.label()]);
    }
    this.expect("[");
    while (!this.accept("]")) {
      operands.push(folded(this.typedValue()));
      this.expect(",");
      operands.push(this.label());
    }
    return new SwitchInstruction(operands);
  }

  landingpad(): Instruction {
    const pad = new Instruction("landingpad", this.type(), []);
    if (this.acceptWord("cleanup")) pad.flags = ["cleanup"];
    for (let clause; (clause = this.acceptOneOf(["catch", "filter"]));) {
      const { start } = this;
      const value = this.typedConstant();
      if (value.type instanceof ArrayType !== (clause === "filter"))
        this.error("only a filter takes an array, and it must", start);
      pad.operandList.push(value);
    }
    return pad;
  }

  private unwindTarget(): Value[] {
    this.expectWord("unwind");
    if (!this.acceptWord("to")) return [this.label()];
    this.expectWord("caller");
    return [];
  }

  funclet(opcode: Opcode): Instruction {
    this.expectWord(opcode === "catchret" || opcode === "cleanupret" ? "from" : "within");
    const pad = this.value(tokenType);
    if (opcode === "cleanupret") return new Instruction(opcode, voidType, [pad, ...this.unwindTarget()]);
    if (opcode === "catchret") {
      this.expectWord("to");
      return new Instruction(opcode, voidType, [pad, this.label()]);
    }
    if (opcode === "catchswitch") {
      const [handlers, unwind] = [this.labels(), this.unwindTarget()];
      return new CatchSwitchInstruction(tokenType, [pad, ...handlers, ...unwind], unwind.length > 0);
    }
    this.expect("[");
    return new Instruction(opcode, tokenType, [pad, ...this.list("]", () => this.typedValue())]);
  }
}

const methods: [readonly Opcode[], keyof InstructionParser][] = [
  [[...intBinaryOpcodes, ...floatBinaryOpcodes], "binary"],
  [["fneg", "freeze", "select", "resume", "extractelement", "insertelement", "shufflevector"], "plain"],
  [["icmp", "fcmp"], "compare"],
  [[...castOpcodes, "va_arg"], "conversion"],
  [["extractvalue", "insertvalue"], "member"],
  [["alloca"], "alloca"],
  [["getelementptr"], "gep"],
  [["load", "store", "fence", "atomicrmw", "cmpxchg"], "access"],
  [["phi"], "phi"],
  [["call", "invoke", "callbr"], "call"],
  [["ret", "br", "switch", "indirectbr", "unreachable"], "branch"],
  [["landingpad"], "landingpad"],
  [["catchswitch", "catchpad", "cleanuppad", "catchret", "cleanupret"], "funclet"],
];

const readers = new Map<string, [Opcode, Reader]>(
  methods.flatMap(([opcodes, name]) =>
    opcodes.map((opcode) => [opcode, [opcode, InstructionParser.prototype[name] as Reader]] as const),
  ),
);
