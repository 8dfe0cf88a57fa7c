/** How a call ended. `args` are the arguments as it left them. */
export type Outcome =
  | { kind: "returned"; value: unknown; args: unknown[] }
  | { kind: "threw"; name: string; message: string; args: unknown[] }
  | { kind: "crash" | "timeout"; how: string };

export function thrownOutcome(error: unknown, args: unknown[]): Outcome {
  const { name = "a value", message = String(error) } = Object(error) as Partial<Error>;
  return { kind: "threw", name, message, args };
}
