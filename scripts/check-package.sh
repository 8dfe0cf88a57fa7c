#!/usr/bin/env bash
# Installs the package outside the checkout, from a tarball and from git, and runs the example there. That and the
# manual's samples must pass strict tsc.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

(cd "$root" && npm run -s build && npm pack --silent --ignore-scripts --pack-destination "$scratch" >/dev/null)
for source in "$scratch"/*.tgz "git+file://$root"; do
  project=$(mktemp -d "$scratch/project.XXXX")
  cd "$project"
  echo '{ "type": "module", "private": true }' >package.json
  npm install --silent --no-audit --no-fund --prefer-offline "$source"
  cp "$root"/examples/{density,dnorm}.ts "$root"/test/types/*.ts .
  "$root/node_modules/.bin/tsx" -e 'import(process.argv[1]).then((m) => m.writeSamples("."))' "$root/scripts/samples.ts"
  echo 'import { Module } from "tsllvm"; export const mod: Module = new Module();' >required.cts
  # Two samples need these. Node's own types are left out, since the package must do without them.
  echo 'declare module "node:fs" { function writeFileSync(path: string, text: string): void }' >node.d.ts
  echo 'declare module "node:child_process" { function execFileSync(path: string): Uint8Array }' >>node.d.ts
  "$root/node_modules/.bin/tsc" --strict --module nodenext --target es2022 --lib es2022,dom,esnext.disposable ./*.ts required.cts
  node required.cjs
  node density.js | tail -n 2
done
