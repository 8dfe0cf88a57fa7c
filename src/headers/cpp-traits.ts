/** The bit that each trait has in the value of `tsllvm::Traits`, which the prelude of a C++ shim defines. */
export const traitBits = {
  polymorphic: 0,
  abstract: 1,
  final: 2,
  destructible: 3,
  trivial: 4,
  defaultable: 5,
  copyable: 6,
  testable: 7,
};
