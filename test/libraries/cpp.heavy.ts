// The first program of each library's own guide, with no workaround.
import { setImmediate as turn } from "node:timers/promises";
import { c, cpp, importHeader } from "tsllvm";
import { expect, test } from "vitest";
import { runScript, scratchFolder, thrownBy } from "../support/helpers.js";

const language = "c++";

test("leveldb", async () => {
  const outputs = { "leveldb::DB::Open": ["dbptr"], "leveldb::DB::Get": ["value"] };
  const { leveldb } = await importHeader(["leveldb/db.h", "leveldb/write_batch.h"], {
    language,
    libraries: ["leveldb"],
    outputs,
  });
  const [options, reading, writing] = [new leveldb.Options(), new leveldb.ReadOptions(), new leveldb.WriteOptions()];
  options.create_if_missing = true;
  const folder = scratchFolder();
  const db = cpp.own(leveldb.DB.Open(options, folder)[1]);
  db.Put(writing, new leveldb.Slice("key1"), new leveldb.Slice("val1"));
  const [status, value] = db.Get(reading, "key1");
  const batch = new leveldb.WriteBatch();
  batch.Delete("key1");
  batch.Put("key2", `${value}\0\udcff`);
  db.Write(writing, batch);
  const [it, seen] = [cpp.own(db.NewIterator(reading)), []];
  for (it.SeekToFirst(); it.Valid(); it.Next()) seen.push(it.key().ToString(), it.value().ToString());
  [db, it].forEach(c.dispose);
  expect([status.ok(), seen]).toEqual([true, ["key2", "val1\0\udcff"]]);
  // Its lock has gone with it.
  expect(leveldb.DB.Open(options, folder)[0].ToString()).toBe("OK");
});

test("yaml-cpp", async () => {
  const { YAML } = await importHeader("yaml-cpp/yaml.h", { language, libraries: ["yaml-cpp"], enums: "typed" });
  const config = YAML.Load("port: 80\nprimes: [2, 3]");
  const as = (node, type) => cpp.template(node.as, type).call(node);
  config.index("primes").push_back(5);
  config.index("user").assign("ada");
  expect([as(config.index("port"), "int"), as(config.index("primes"), "std::vector<int>")]).toEqual([80, [2, 3, 5]]);
  expect([...config].map(({ first }) => as(first, "std::string"))).toEqual(["port", "primes", "user"]);
  const out = new YAML.Emitter();
  out.shiftLeft(YAML.BeginSeq).shiftLeft("eggs").shiftLeft(2).shiftLeft(YAML.EndSeq);
  expect([out.c_str(), thrownBy(() => YAML.Load("[a")).type]).toEqual(["- eggs\n- 2", "YAML::ParserException"]);
});

test("fmt", async () => {
  const { fmt } = await importHeader(["fmt/core.h", "fmt/ranges.h"], { language, libraries: ["fmt"] });
  expect(fmt.format("{1} is {0:.2f}, {2}", 3.14159, "pi", [1, 2])).toBe("pi is 3.14, [1, 2]");
});

test("z3", async () => {
  const { z3 } = await importHeader("z3++.h", { language, libraries: ["z3"] });
  const context = new z3.context();
  const [x, y, solver] = [context.bool_const("x"), context.bool_const("y"), new z3.solver(context)];
  solver.add(x.and(y).not().equals(x.not().or(y.not())).not());
  expect(solver.check()).toBe(z3.unsat);
  for (let round = 0; round < 60; round++) {
    const own = new z3.context();
    const [n, solver] = [own.int_const("n"), new z3.solver(own)];
    solver.add(n.times(2).equals(2 * round));
    solver.check();
    expect(solver.get_model().eval(n).get_numeral_int()).toBe(round);
    await turn(globalThis.gc());
  }
});

test("OpenCV", async () => {
  const { cv, std, CV_8UC3 } = await importHeader("opencv2/imgproc.hpp", {
    includes: ["/usr/include/opencv4"],
    libraries: ["opencv_imgproc", "opencv_core"],
  });
  const [image, grey, small] = [new cv.Mat(20, 20, CV_8UC3, new cv.Scalar(0, 0, 0)), new cv.Mat(), new cv.Mat()];
  cv.rectangle(image, new cv.Rect(2, 2, 5, 5), [0, 0, 255], cv.FILLED);
  cv.cvtColor(image, grey, cv.COLOR_BGR2GRAY);
  cv.resize(grey, small, [10, 10]);
  const contours = new (cpp.template(std.vector, "std::vector<cv::Point>"))();
  cv.findContours(grey, contours, cv.RETR_EXTERNAL, cv.CHAIN_APPROX_SIMPLE);
  expect([small.rows, cpp.template(grey.at, "uchar").call(grey, 3, 3).value]).toEqual([10, Math.round(0.299 * 255)]);
  expect([...contours].map((contour) => cv.contourArea(contour))).toEqual([16]);
});

test("Eigen", async () => {
  const { Eigen } = await importHeader("Eigen/Dense", { language, includes: ["/usr/include/eigen3"] });
  const m = new Eigen.Matrix2d([
    [2, 1],
    [0, 4],
  ]);
  const v = new Eigen.Vector2d(m.times(new Eigen.Vector2d(1, 2)).times(2));
  expect([m.determinant(), [...v]]).toEqual([8, [8, 16]]);
});

test("LLVM", () => {
  expect(runScript("examples/headers/llvm.js")).toMatch(
    /^x86_64-unknown-linux\n[^]*%sum = add i32 %a, %b\n {2}ret i32 %sum/,
  );
});
