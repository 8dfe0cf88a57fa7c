# Runs the loops of the Python file that is its argument. Each line of input is a call, and each line of output has its
# time and result. An array comes as a file, and is written back to it if the call asks.
import json
import runpy
import sys
import time

import numpy as np

loops = runpy.run_path(sys.argv[1])

for line in sys.stdin:
    call = json.loads(line)
    args = [np.fromfile(arg["path"], arg["dtype"]) if isinstance(arg, dict) else arg for arg in call["args"]]
    loop = loops[call["name"]]
    start = time.perf_counter()
    result = loop(*args)
    ms = (time.perf_counter() - start) * 1000
    if call["writesBack"]:
        for arg, value in zip(call["args"], args):
            if isinstance(arg, dict):
                value.tofile(arg["path"])
    print(json.dumps({"ms": ms, "result": result}), flush=True)
