// The thread behind buildCodeNow.
import { makeLibrary } from "../../codegen/pipeline.js";
import { findSetting } from "../../codegen/prepare.js";
import { serveRequests } from "../../runtime/blocking.js";
import { buildPool } from "../../runtime/pool.js";
import type { Errand, Errands } from "./build-now.js";

const errands: Errands = { findSetting, makeLibrary, buildPool };

serveRequests(async ({ name, args }: Errand) => Reflect.apply(errands[name], undefined, args) as unknown);
