import assert from "node:assert/strict";
import { test } from "node:test";
import { paragraphAt } from "./passages";

void test("a paragraph reaches to the blank lines, or to the ends of the text", () => {
  const lines = ["a", "b", "  ", "c", "d"];
  assert.deepEqual(paragraphAt(lines, 0), [0, 2]);
  assert.deepEqual(paragraphAt(lines, 4), [3, 5]);
});
