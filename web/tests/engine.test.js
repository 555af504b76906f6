// The playground's engine on a clock that the test turns, beside the daemon's own program.

import assert from "node:assert/strict";
import { cpSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import { Engine } from "../playground/engine.js";
import { bpd, folderWith, openBrowser, openPage, readWav, root, serveSite, site } from "./rig.js";

const RATE = 48_000;
const SEED = 7;
const SECONDS = 12;
const TICK = 0.01;

const module = new WebAssembly.Module(readFileSync(join(site, "bpd.wasm")));
const [browser, server] = await Promise.all([
  openBrowser(),
  serveSite({ "/engine.js": join(root, "web/playground/engine.js") }),
]);
after(() => Promise.all([browser.close(), server.close()]));

const shipped = folderWith({ after });
for (const folder of ["scenes", "grammars"]) cpSync(join(root, folder), shipped, { recursive: true });
const names = readdirSync(shipped).filter((name) => /\.bps$|^-(gr|al)\./.test(name));
const files = Object.fromEntries(
  [...names, "samples/break/1.wav"].map((name) => [name, readFileSync(join(shipped, name))]),
);

/** A player that sends MIDI. Each look at the clock within a call takes `cost` seconds, as if the machine were slow. */
function midiPlayer(text) {
  const player = { time: 0, cost: 0, struck: [], view: null };
  const page = (json) => {
    const [address, first, bytes] = JSON.parse(json);
    if (address === "/bpd/view") player.view = first;
    if (address === "/bpd/midi" && bytes[0] === 0x90)
      player.struck.push({ at: first, sentAt: player.time, key: bytes[1] });
  };
  const engine = new Engine(module, { now: () => (player.time += player.cost), page });
  assert.deepEqual(
    engine.ask({ do: "start", file: "a.bps", seed: SEED, rate: RATE, midi: true }, { "a.bps": text }).problems,
    undefined,
  );
  player.save = (other) => engine.ask({ do: "save" }, { "a.bps": other });
  player.playTo = (end) => {
    for (; player.time < end; player.time += TICK) engine.tick(new Uint8Array());
  };
  player.heard = () => player.struck.map(({ at, key }) => `${Number((at - player.struck[0].at).toFixed(6))}:${key}`);
  return player;
}

test("a save lands on the next bar", () => {
  const player = midiPlayer("@mm:60\ntune: C4\n");
  player.playTo(1.5);
  player.save("@mm:60\ntune: G4\n");
  player.playTo(5.5);
  assert.deepEqual(player.heard(), ["0:60", "1:60", "2:60", "3:60", "4:67", "5:67"]);
});

test("work that takes too long is ended, and meanwhile each note leaves on time", () => {
  const player = midiPlayer("@mm:240\ntune: C4 D4\n");
  player.playTo(1);
  player.cost = 0.002;
  player.save("@mm:240\ntune: Loop\n[n<900000000] Loop -> Loop [n+1]\n");
  player.cost = 0;
  assert.ok(player.time > 4 && player.time < 4.5, `it ended at ${player.time}`);
  player.playTo(10);
  assert.match(player.view.problems[0].message, /takes over 3 s/);
  assert.deepEqual(
    player.heard(),
    Array.from({ length: 40 }, (_, index) => `${index / 4}:${60 + 2 * (index % 2)}`),
  );
  assert.deepEqual(
    player.struck.filter(({ at, sentAt }) => sentAt >= at),
    [],
  );
});

test("a slow job has the notes sent further ahead, for the steps in which it cannot pause", () => {
  const player = midiPlayer("@mm:240\ntune: C4\n");
  const leads = () => player.struck.splice(0).map(({ at, sentAt }) => at - sentAt);
  player.playTo(1);
  assert.ok(Math.max(...leads()) < 0.1);
  player.cost = 0.002;
  player.save("@mm:240\ntune: C4\nmany: -!100000\n");
  player.cost = 0;
  assert.ok(Math.max(...leads()) > 1);
  player.playTo(player.time + 7);
  assert.ok(leads().at(-1) < 0.1);
});

test("the deepest nesting that is allowed fits the stack of a worker, and deeper is refused", async (t) => {
  const page = await openPage(t, browser, server.url);
  const play = async (text) => {
    await page.locator(".cm-content").focus();
    await page.keyboard.press("Control+a");
    await page.keyboard.insertText(text);
    await page.keyboard.press("Control+Enter");
  };
  await play(`S -> ${"{C4 | ".repeat(195)}D4${"}".repeat(195)} ${"{".repeat(195)}D4${"}".repeat(195)}`);
  await page.locator(".lit-note").first().waitFor();
  await play(`S -> ${"{".repeat(5000)}D4${"}".repeat(5000)}`);
  assert.match(await page.locator(".problems .error").first().textContent(), /line 1/);
});

/** Runs in the browser. The player feeds the playground's own worklet, and that renders as fast as it can. */
async function playOffline({ file, files, seed, rate, seconds, tick }) {
  const { Engine } = await import("/engine.js");
  const module = await WebAssembly.compile(await (await fetch("/bpd.wasm")).arrayBuffer());
  const context = new OfflineAudioContext(2, (seconds + 1) * rate, rate);
  await context.audioWorklet.addModule("/card.worklet.js");
  const card = new AudioWorkletNode(context, "card", {
    numberOfInputs: 0,
    outputChannelCount: [2],
    processorOptions: { module },
  });
  card.connect(context.destination);
  let time = 0;
  let firstBeat;
  let bar;
  const page = (json) => {
    const [address, view] = JSON.parse(json);
    if (address === "/bpd/view") bar ??= view.bars.length;
    if (address === "/bpd/view" && view.beat > 0) firstBeat ??= time - (view.beat * 60) / view.tempo;
  };
  const engine = new Engine(module, { now: () => time, sound: (bytes) => card.port.postMessage(bytes), page });
  const bytes = Object.entries(files).map(([name, base64]) => [
    name,
    Uint8Array.from(atob(base64), (own) => own.charCodeAt(0)),
  ]);
  const { problems } = engine.ask({ do: "start", file, seed, rate, midi: false }, Object.fromEntries(bytes));
  if (problems) throw new Error(JSON.stringify(problems));
  for (; time < seconds + 1; time += tick) engine.tick(new Uint8Array());
  await new Promise((hasAll) => {
    card.port.onmessage = hasAll;
    card.port.postMessage(new Uint8Array());
  });
  const sound = await context.startRendering();
  const sides = [0, 1].map((side) => sound.getChannelData(side).subarray(Math.round(firstBeat * rate)));
  const samples = Float32Array.from({ length: 2 * seconds * rate }, (_, index) => sides[index % 2][index >> 1]);
  const events = engine.ask({ do: "render", file, output: "a.jsonl", seed, bars: 64 }).file;
  const reader = new FileReader();
  reader.readAsDataURL(new Blob([samples]));
  await new Promise((done) => (reader.onload = done));
  return { bar, samples: reader.result.split(",")[1], events: new TextDecoder().decode(events) };
}

/** Code stands in backticks, and only the daemon runs it. */
const needsDaemon = (name) =>
  files[name]
    .toString()
    .replace(/\/\/.*/g, "")
    .includes("`");

for (const file of names.filter((name) => !name.startsWith("-al.") && !needsDaemon(name))) {
  test(`${file} has the events of bpd render, and plays its samples`, async (t) => {
    const page = await openPage(t, browser, `${server.url}icon.svg`);
    const encoded = Object.fromEntries(Object.entries(files).map(([name, bytes]) => [name, bytes.toString("base64")]));
    const played = await page.evaluate(playOffline, {
      file,
      files: encoded,
      seed: SEED,
      rate: RATE,
      seconds: SECONDS,
      tick: TICK,
    });
    bpd(shipped, "render", "--seed", `${SEED}`, "--beats", `${64 * played.bar}`, "-o", "a.jsonl", "--", file);
    assert.equal(played.events, readFileSync(join(shipped, "a.jsonl"), "utf8"));
    bpd(shipped, "render", "--seed", `${SEED}`, "--beats", "96", "--bits", "float", "-o", "a.wav", "--", file);
    const wanted = readWav(join(shipped, "a.wav"));
    const samples = new Float32Array(new Uint8Array(Buffer.from(played.samples, "base64")).buffer);
    assert.ok(
      samples.some((sample) => sample > 0.01),
      "it sounds",
    );
    const worst = samples.reduce((most, sample, index) => Math.max(most, Math.abs(sample - wanted[index])), 0);
    t.diagnostic(`the samples differ by ${worst} at most`);
    assert.ok(worst <= 1e-4, `the samples differ by ${worst}`);
  });
}
