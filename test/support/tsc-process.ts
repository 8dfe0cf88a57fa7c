// Answers the questions of tsc.ts, until the process that started it ends.
import * as checks from "../../scripts/type-errors.js";

process.on("message", ({ check, args }) => process.send(checks[check](...args)));
