#!/usr/bin/env bash
# Runs the tests on each given major version of LLVM, installing it if need be. What follows `--` goes to vitest.
set -euo pipefail
cd "$(dirname "$0")/.."
versions=()
while [ $# -gt 0 ] && [ "$1" != -- ]; do versions+=("$1") && shift; done
[ ${#versions[@]} -gt 0 ] || versions=(15 16 19 22)
for version in "${versions[@]}"; do
  echo "== LLVM $version"
  TSLLVM_LLVM=$version npm test "$@"
done
