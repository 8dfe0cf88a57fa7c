/** A hash of the package's code. The build writes it over the placeholder, so in source that runs unbuilt it is undefined. */
export const buildId = ["TSLLVM_BUILD_ID"].find((id) => /^[0-9a-f]+$/.test(id));
