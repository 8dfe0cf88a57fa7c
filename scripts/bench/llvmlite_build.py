"""Builds and prints the module that ir.ts does, and reports the milliseconds and the peak megabytes."""
import resource
import time

from llvmlite import ir

start = time.perf_counter()
i64 = ir.IntType(64)
module = ir.Module()
for index in range(200):
    fn = ir.Function(module, ir.FunctionType(i64, [i64, i64]), f"f{index}")
    b = ir.IRBuilder(fn.append_basic_block("entry"))
    x, y = fn.args
    for _ in range(250):
        x = b.xor(b.sub(b.mul(b.add(x, y), i64(3)), x), y)
    b.ret(x)
text = str(module)
print((time.perf_counter() - start) * 1000, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, text.count(" = xor "))
