import assert from "node:assert/strict";
import { test } from "node:test";
import { Lights } from "./lights";

const EVENT = { file: "../set/a.bps", line: 2, column: 4, length: 2, duration: 0.5 };

test("a token is lit at its place after any letters, in its own file, until it is over", () => {
  const lights = new Lights();
  lights.add(EVENT, 0);
  assert.deepEqual(lights.placesIn("/music/set/a.bps", () => "𝄞é C4"), [{ line: 1, start: 4, end: 6 }]);
  assert.deepEqual(lights.placesIn("/music/reset/a.bps", () => "𝄞é C4"), []);
  assert.deepEqual(lights.placesIn("/music/set/a.bps", () => undefined), []);
  assert.deepEqual([lights.expire(499), lights.expire(501)], [true, false]);
});
