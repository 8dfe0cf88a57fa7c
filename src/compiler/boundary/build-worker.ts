// The thread behind buildCodeNow.
import { makeLibrary } from "../../codegen/pipeline.js";
import { findSetting } from "../../codegen/prepare.js";
import { serveRequests } from "../../runtime/blocking.js";
import { buildPool } from "../../runtime/pool.js";
import type { WorkerTask, WorkerTasks } from "./build-now.js";

const tasks: WorkerTasks = { findSetting, makeLibrary, buildPool };

serveRequests(async ({ name, args }: WorkerTask) => Reflect.apply(tasks[name], undefined, args) as unknown);
