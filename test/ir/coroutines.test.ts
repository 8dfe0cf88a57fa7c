import { ExecutionEngine, Module, i32, i64, parseModule, ptr, tokenType, voidType } from "tsllvm";
import { expect, test } from "vitest";

/** `squares(n, out)` starts a coroutine that writes a square to `out` each time that it runs. */
function buildSquares() {
  const mod = new Module();
  const [malloc, free] = [mod.addFunction("malloc", ptr, [i64]), mod.addFunction("free", voidType, [ptr])];
  const none = tokenType.zero();
  const body = (b, n, out) => {
    const [cleanup, leave] = ["cleanup", "leave"].map((name) => b.function.addBlock(name));
    const id = b.intrinsic("coro.id", [0, null, null, null]);
    const handle = b.intrinsic("coro.begin", [id, b.call(malloc, [b.intrinsic("coro.size", [], { returns: i64 })])]);
    const suspend = (isFinal) => {
      const resumed = b.function.addBlock("resumed");
      b.switch(b.intrinsic("coro.suspend", [none, isFinal]), leave, [
        [0, resumed],
        [1, cleanup],
      ]);
      b.positionAtEnd(resumed);
    };
    b.forRange(0, n, (i) => {
      b.store(b.mul(i, i), out);
      suspend(false);
    });
    suspend(true);
    b.unreachable();
    b.positionAtEnd(cleanup).call(free, [b.intrinsic("coro.free", [id, handle])]);
    b.br(leave);
    b.positionAtEnd(leave).intrinsic("coro.end", [handle, false, none]);
    b.ret(handle);
  };
  const squares = mod.define("squares", ptr, [i32, ptr], body, { attributes: ["presplitcoroutine"] });
  mod.define("sum", i32, [i32], (b, n) => {
    const [square, total] = [b.local(i32, 0), b.local(i32, 0)];
    const handle = b.call(squares, [n, square.address]);
    b.whileLoop(
      () => b.not(b.intrinsic("coro.done", [handle])),
      () => {
        total.set(b.add(total.get(), square.get()));
        b.intrinsic("coro.resume", [handle]);
      },
    );
    b.intrinsic("coro.destroy", [handle]);
    b.ret(total.get());
  });
  return mod;
}

test.each([0, 3])("a coroutine runs at level %i", async (optLevel) => {
  const sum = (await ExecutionEngine.create(buildSquares(), { optLevel })).function("sum");
  expect([sum(0), sum(4), sum(100)]).toEqual([0, 14, 328350]);
});

test.each([
  [17, "i1 @llvm.coro.end(ptr, i1)"],
  [18, "i1 @llvm.coro.end(ptr, i1, token)"],
  [22, "void @llvm.coro.end(ptr, i1, token)"],
])("LLVM %i gets its own coro.end", (llvm, declaration) => {
  const text = buildSquares().toString({ llvm });
  expect(text).toContain(`declare ${declaration}`);
  expect(parseModule(text).problems()).toEqual([]);
});
