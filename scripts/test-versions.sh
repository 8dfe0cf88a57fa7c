#!/usr/bin/env bash
# Runs the tests on each given major version of LLVM, installing it if need be.
set -euo pipefail
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || set -- 15 16 19 22
for version in "$@"; do
  echo "== LLVM $version"
  TSLLVM_LLVM=$version npm test
done
