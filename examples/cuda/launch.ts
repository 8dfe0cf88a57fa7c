// Launches the density kernel on a GPU, through bindings of CUDA's driver. Write those first:
//   tsllvm bindgen cuda.h -I /usr/local/cuda/include -l cuda -o examples/cuda/driver
import { c, emit } from "tsllvm";
import { buildDensityKernel, dnormInJs } from "../dnorm.js";
import * as cuda from "./driver/index.js";

function check(status: number): void {
  if (status === cuda.CUDA_SUCCESS) return;
  const name = Object.entries(cuda.CUresult).find(([, code]) => code === status)?.[0] ?? `error ${status}`;
  const lacksDevice = status === cuda.CUDA_ERROR_NO_DEVICE || status === cuda.CUDA_ERROR_STUB_LIBRARY;
  if (!lacksDevice) throw new Error(`CUDA failed with ${name}`);
  console.error(`There is no CUDA device here (${name}).`);
  process.exit(1);
}

const { mod, kernel } = buildDensityKernel();
const ptx = await emit(mod, { format: "ptx" });

check(cuda.cuInit(0));
const device = cuda.CUdevice.alloc();
check(cuda.cuDeviceGet(device, 0));
const context = cuda.CUcontext.alloc();
check(cuda.cuDevicePrimaryCtxRetain(context, device.value));
check(cuda.cuCtxSetCurrent(context.value));

const loaded = cuda.CUmodule.alloc();
check(cuda.cuModuleLoadData(loaded, ptx));
const entry = cuda.CUfunction.alloc();
check(cuda.cuModuleGetFunction(entry, loaded.value, kernel.name));

const xs = Float64Array.from({ length: 1000 }, (_, i) => i / 100 - 5);
const onDevice = cuda.CUdeviceptr.alloc();
check(cuda.cuMemAlloc(onDevice, xs.byteLength));
check(cuda.cuMemcpyHtoD(onDevice.value, xs, xs.byteLength));

const threads = 128;
const blocks = Math.ceil(xs.length / threads);
const args = [onDevice, c.int.alloc(xs.length)];
check(cuda.cuLaunchKernel(entry.value, blocks, 1, 1, threads, 1, 1, 0, null, args, null));
check(cuda.cuCtxSynchronize());

const densities = new Float64Array(xs.length);
check(cuda.cuMemcpyDtoH(densities, onDevice.value, densities.byteLength));
check(cuda.cuMemFree(onDevice.value));
check(cuda.cuModuleUnload(loaded.value));
check(cuda.cuDevicePrimaryCtxRelease(device.value));

const worst = Math.max(...xs.map((x, i) => Math.abs(densities[i] - dnormInJs(x, 0, 1))));
console.log(`${xs.length} densities from the GPU differ from JavaScript's by at most ${worst}.`);
