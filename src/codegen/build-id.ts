/** `scripts/build.ts` puts a hash of the package's code here. Source that runs as it is has none. */
export const buildId = ["TSLLVM_BUILD_ID"].find((id) => /^[0-9a-f]+$/.test(id));
