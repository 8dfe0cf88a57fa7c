// Cloning an error for another thread or process loses its class and its code.
import { ToolchainError, type ToolchainErrorCode } from "../../toolchain/errors.js";
import { badArgument, IRError, type IRErrorCode } from "../ir/errors.js";

export interface PackedError {
  name: string;
  message: string;
  code?: string;
  stderr?: string;
}

export function packError(error: unknown): PackedError {
  const { name, message, code, stderr } = error as ToolchainError;
  return { name, message, code, stderr };
}

export function unpackError({ name, code, message, stderr }: PackedError): Error {
  if (name === "IRError") return new IRError(code as IRErrorCode, message);
  if (name === "ToolchainError") return new ToolchainError(code as ToolchainErrorCode, message, stderr);
  const error = new ({ RangeError, TypeError }[name] ?? Error)(message);
  return code === "invalid-argument" ? badArgument(error) : error;
}
