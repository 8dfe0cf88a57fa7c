// What the first pages of each library's manual do, written as a C programmer would expect.
import { cpSync, existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { c, createCallback, generateInterface, importHeader } from "tsllvm";
import { expect, test } from "vitest";
import { cudaIncludes, cudaStub } from "../../scripts/cuda.js";
import { runModule } from "../support/bindings.js";
import { root, scratchFolder, writeScratch } from "../support/helpers.js";
import { typeErrors } from "../support/tsc.js";

test("Lua runs a chunk, and calls a JavaScript function that raises an error", async () => {
  const lua = await importHeader(["lua.h", "lauxlib.h", "lualib.h"], {
    pkgConfig: ["lua5.4"],
    jumps: ["lua_error", "luaL_error"],
  });
  const L = lua.luaL_newstate();
  lua.luaL_openlibs(L);
  const squareRoot = await createCallback(lua.lua_CFunction, (L) => {
    const x = lua.lua_tonumber(L, 1);
    if (x < 0) return lua.luaL_error(L, "%d has no %s", x, "root");
    lua.lua_pushnumber(L, Math.sqrt(x));
    return 1;
  });
  lua.lua_register(L, "root", squareRoot);

  expect(lua.luaL_dostring(L, "function hypot(a, b) return root(a * a + b * b) end")).toBeFalsy();
  lua.lua_getglobal(L, "hypot");
  lua.lua_pushinteger(L, 3);
  lua.lua_pushinteger(L, 4);
  expect([lua.lua_pcall(L, 2, 1, 0), lua.lua_tonumber(L, -1)]).toEqual([lua.LUA_OK, 5]);
  lua.lua_pop(L, 1);

  expect(lua.luaL_dostring(L, "root(-4)")).toBeTruthy();
  expect(lua.lua_tostring(L, -1)).toBe('[string "root(-4)"]:1: -4 has no root');
  lua.lua_pop(L, 1);
  lua.luaL_dostring(L, "local n = 0; for i = -9999, 0 do if not pcall(root, i) then n = n + 1 end end; return n");
  expect([lua.lua_tointeger(L, -1), lua.lua_gettop(L)]).toEqual([9999n, 1]);
  lua.lua_close(L);
});

test("glib fills a hash table, and runs a main loop", async () => {
  const g = await importHeader("glib.h", { pkgConfig: ["glib-2.0"], freeWith: { g_strjoinv: "g_free" } });
  const moons = g.g_hash_table_new(g.g_str_hash, g.g_str_equal);
  g.g_hash_table_insert(moons, "Earth", g.GINT_TO_POINTER(1));
  g.g_hash_table_insert(moons, "Mars", g.GINT_TO_POINTER(2));
  expect([g.GPOINTER_TO_INT(g.g_hash_table_lookup(moons, "Mars")), g.g_hash_table_lookup(moons, "Venus")]).toEqual([
    2,
    null,
  ]);
  const lines = [];
  g.g_hash_table_foreach(moons, (key, count, list) => list.push(`${key}: ${g.GPOINTER_TO_INT(count)}`), lines);
  expect(g.g_strjoinv(", ", lines.sort())).toBe("Earth: 1, Mars: 2");
  g.g_hash_table_destroy(moons);

  const state = { loop: g.g_main_loop_new(null, g.FALSE), ticks: 0 };
  const tick = await createCallback(g.GSourceFunc, (state) => {
    if (++state.ticks < 3) return g.G_SOURCE_CONTINUE;
    g.g_main_loop_quit(state.loop);
    return g.G_SOURCE_REMOVE;
  });
  g.g_timeout_add(1, tick, state);
  g.g_main_loop_run(state.loop);
  g.g_main_loop_unref(state.loop);
  expect(state.ticks).toBe(3);
});

test("SDL2 opens a window, shows a picture in it, and gets an event", async () => {
  const sdl = await importHeader("SDL.h", { pkgConfig: ["sdl2"] });
  sdl.SDL_SetHintWithPriority(sdl.SDL_HINT_VIDEODRIVER, "dummy", sdl.SDL_HINT_OVERRIDE);
  sdl.SDL_SetHint(sdl.SDL_HINT_NO_SIGNAL_HANDLERS, "1");
  expect(sdl.SDL_Init(sdl.SDL_INIT_VIDEO)).toBe(0);
  const anywhere = sdl.SDL_WINDOWPOS_UNDEFINED;
  const window = sdl.SDL_CreateWindow("Hello", anywhere, anywhere, 8, 8, sdl.SDL_WINDOW_SHOWN);
  const screen = sdl.SDL_GetWindowSurface(window);
  const orange = sdl.SDL_MapRGB(screen.format, 255, 128, 0);
  sdl.SDL_FillRect(screen, { x: 0, y: 0, w: 2, h: 1 }, orange);

  const path = join(scratchFolder(), "picture.bmp");
  expect(sdl.SDL_SaveBMP(screen, path)).toBe(0);
  const picture = sdl.SDL_LoadBMP(path);
  expect(sdl.SDL_BlitSurface(picture, null, screen, sdl.SDL_Rect.alloc({ x: 3 }))).toBe(0);
  expect(sdl.SDL_UpdateWindowSurface(window)).toBe(0);
  expect([...c.asArray(sdl.Uint32.wrap(screen.pixels), 6)]).toEqual([orange, orange, 0, orange, orange, 0]);

  sdl.SDL_PushEvent(sdl.SDL_Event.alloc({ type: sdl.SDL_QUIT }));
  const event = sdl.SDL_Event.alloc();
  const types = [];
  while (sdl.SDL_PollEvent(event)) types.push(event.type);
  expect(types).toContain(sdl.SDL_QUIT);
  sdl.SDL_FreeSurface(picture);
  sdl.SDL_DestroyWindow(window);
  sdl.SDL_Quit();
});

test("GSL gives a Bessel function, a mean, a vector and an integral", async () => {
  const headers = ["sf_bessel", "statistics", "vector", "integration"].map((name) => `gsl/gsl_${name}.h`);
  const gsl = await importHeader(headers, {
    pkgConfig: ["gsl"],
    sizes: "number",
    outputs: { gsl_integration_qags: ["result", "abserr"] },
  });
  expect(gsl.gsl_sf_bessel_J0(5)).toBeCloseTo(-0.1775967713143383, 14);
  expect(gsl.gsl_stats_mean([1, 2, 6], 1, 3)).toBe(3);

  const vector = gsl.gsl_vector_alloc(3);
  for (let i = 0; i < vector.size; i++) gsl.gsl_vector_set(vector, i, i + 0.5);
  expect([vector.data[1], c.asArray(vector.data, vector.size)]).toEqual([1.5, Float64Array.of(0.5, 1.5, 2.5)]);
  gsl.gsl_vector_free(vector);

  const workspace = gsl.gsl_integration_workspace_alloc(100);
  const integrand = { function: (x, { power }) => x ** power, params: { power: -0.5 } };
  const [status, area] = gsl.gsl_integration_qags(integrand, 0, 1, 0, 1e-9, 100, workspace);
  expect([status, area]).toEqual([0, expect.closeTo(2, 9)]);
  gsl.gsl_integration_workspace_free(workspace);
});

test("the CUDA example has the header's types, and finds no device in the stub", async ({ skip }) => {
  skip(!existsSync(cudaStub), "the set-up could not install CUDA's stub of the driver");
  const folder = scratchFolder();
  for (const path of ["dnorm.ts", "cuda/launch.ts"]) cpSync(join(root, "examples", path), join(folder, path));
  // The stub has the name of the real driver inside it.
  const library = join(folder, "libcuda.so.1");
  symlinkSync(cudaStub, library);
  writeScratch("package.json", '{ "type": "module" }', folder);
  await generateInterface("cuda.h", {
    includes: [cudaIncludes],
    libraries: [library],
    outDir: join(folder, "cuda/driver"),
  });
  expect(await typeErrors(folder)).toEqual([]);
  expect(runModule(folder, "cuda/launch.ts")).toMatchObject({
    status: 1,
    stderr: "There is no CUDA device here (CUDA_ERROR_STUB_LIBRARY).\n",
  });
});
