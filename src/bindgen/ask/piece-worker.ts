// The thread that compiles for an import's calls.
import { serveRequests } from "../../runtime/blocking.js";
import { serveCompile } from "./compile.js";

serveRequests(serveCompile);
