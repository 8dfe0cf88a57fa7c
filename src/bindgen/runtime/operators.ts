/** C++ tells these from the prefix ones by a second operand, which is never used. */
export const postfixOperators = { postIncrement: "++", postDecrement: "--" };

/** The name in JavaScript of each operator that has two operands. */
export const binaryOperators: Readonly<Record<string, string>> = {
  plus: "+",
  minus: "-",
  times: "*",
  dividedBy: "/",
  modulo: "%",
  bitAnd: "&",
  bitOr: "|",
  bitXor: "^",
  shiftLeft: "<<",
  shiftRight: ">>",
  and: "&&",
  or: "||",
  equals: "==",
  notEquals: "!=",
  lessThan: "<",
  lessOrEqual: "<=",
  greaterThan: ">",
  greaterOrEqual: ">=",
  compareTo: "<=>",
  assign: "=",
  plusAssign: "+=",
  minusAssign: "-=",
  timesAssign: "*=",
  dividedByAssign: "/=",
  moduloAssign: "%=",
  bitAndAssign: "&=",
  bitOrAssign: "|=",
  bitXorAssign: "^=",
  shiftLeftAssign: "<<=",
  shiftRightAssign: ">>=",
  comma: ",",
  arrowStar: "->*",
  index: "[]",
  ...postfixOperators,
};

export const unaryOperators: Readonly<Record<string, string>> = {
  negate: "-",
  unaryPlus: "+",
  not: "!",
  bitNot: "~",
  deref: "*",
  addressOf: "&",
  arrow: "->",
  increment: "++",
  decrement: "--",
};

/** The types that each conversion gives, in the order that they are tried. */
export const conversions: Readonly<Record<string, readonly string[]>> = {
  toBoolean: ["bool"],
  toText: ["const char *", "std::string"],
  toInt: ["int"],
  toDouble: ["double"],
  toFloat: ["float"],
};

export const operatorNames = ["invoke", ...[binaryOperators, unaryOperators, conversions].flatMap(Object.keys)];
