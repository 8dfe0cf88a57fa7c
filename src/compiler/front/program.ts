// The main function of a program, which takes the arguments of a call from JavaScript and calls the user's function.
import { Builder } from "../hir/builder.js";
import { invoke } from "../hir/core.js";
import { HirFunction, type Instruction, type Settings } from "../hir/graph.js";
import { refuseAt } from "../hir/source.js";
import { undefinedType, World, type Type } from "../hir/types.js";
import { isCallee } from "./calls.js";
import { Captures } from "./captures.js";
import { asDeclared, typeOfDeclared } from "./declared-types.js";
import { Emit } from "./emit.js";
import { SourceFrontend, type Origin } from "./frontend.js";
import { addParameters } from "./functions.js";
import { gpuNamespace } from "./intrinsics.js";
import { Samples } from "./samples.js";
import { isClassNode } from "./syntax.js";
import { unitOf } from "./units.js";

/** A call that a function is compiled for, where its types are not declared. */
export interface Example {
  readonly self: unknown;
  readonly args: readonly unknown[];
  /** For each argument, whether it is taken to stay a whole number of 32 bits, if it is one. */
  readonly integerArgs: readonly boolean[];
}

export interface Request extends Origin {
  readonly name: string;
  readonly settings: Settings;
  readonly example?: Example;
  /** Whether whole numbers of 32 bits inside arrays and objects are taken to stay so. The default is true. */
  readonly hasIntegerData?: boolean;
}

export interface SourceProgram {
  readonly world: World;
  /** Its first parameter is `this`. */
  readonly main: HirFunction;
  readonly captures: Captures;
  readonly samples: Samples;
}

function parameterTypes({ params = [], example }: Request, samples: Samples): Type[] {
  if (!example) return [undefinedType, ...params.map((type) => typeOfDeclared(type) as Type)];
  const typeOf = (value: unknown, index: number): Type => samples.typeOfArgument(value, example.integerArgs[index]);
  return [samples.typeOfArgument(example.self, false), ...example.args.map(typeOf)];
}

export function readProgram(request: Request): SourceProgram {
  const { fn, name, returns, settings } = request;
  const unit = unitOf(fn);
  const site = unit.siteOf(unit.root);
  if (isClassNode(unit.root))
    refuseAt(site, "unsupported-value", "a class cannot be called; compile a function that makes an instance");
  const world = new World();
  const samples = new Samples(world, site, request.hasIntegerData ?? true);
  const captures = new Captures(world, samples);
  const front = new SourceFrontend(settings, captures);

  const main = new HirFunction(name, site);
  const b = new Builder(main, main.addBlock(), site);
  const cx = new Emit(b, front);
  const types = parameterTypes(request, samples);
  addParameters(main, types.length);
  main.params.forEach((param, index) => (param.type = types[index]));
  const [self, ...given] = main.params;
  const args = settings.isKernel ? [cx.constant(gpuNamespace), ...given] : given;
  const target = front.resolveOrigin(request);
  const result = isCallee(target)
    ? cx.add(invoke, [cx.constant(fn), self, ...args], { callee: target })
    : (target.call?.(cx, self, args) as Instruction);
  b.return(returns === undefined ? result : asDeclared(cx, returns, result));
  return { world, main, captures, samples };
}
