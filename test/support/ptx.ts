import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { findOnPath } from "../../toolchain/install-command.js";
import { scratchFolder, writeScratch } from "./helpers.js";

/** Throws unless NVIDIA's assembler takes the text. Where there is none this skips the test, so it comes last in one. */
export function assemble(ptx, cpu, skip) {
  skip(!findOnPath("ptxas"), "there is no ptxas to assemble the PTX");
  execFileSync("ptxas", [`-arch=${cpu}`, writeScratch("kernel.ptx", ptx), "-o", join(scratchFolder(), "kernel.cubin")]);
}
