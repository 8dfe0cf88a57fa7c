import config from "../../vitest.config.js";

export default { ...config, test: { ...config.test, include: ["test/libraries/*.heavy.ts"] } };
