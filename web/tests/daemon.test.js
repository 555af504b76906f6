// The page of `bpd run --web`, in a real browser.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import { daemon, folderWith, lights, openBrowser, openPage, readWav, serveSite, twoBarsPass, until } from "./rig.js";

const SCENE = "@mm:240\nbass: C2 G2 (ins:bass)\ntune: E4 _ (ins:keys)\n";
const TABLET = { viewport: { width: 1180, height: 820 }, hasTouch: true, isMobile: true };

const browser = await openBrowser();
after(() => browser.close());

async function play(t, view, scene = SCENE, options = {}) {
  const folder = folderWith(t, { "scene.bps": scene });
  const bpd = await daemon(t, folder, "scene.bps", options);
  return { folder, bpd, page: await openPage(t, browser, bpd.url + view, view === "desk" ? TABLET : {}) };
}

const press = (page, name) => page.getByRole("button", { name, exact: true }).tap();
const isPressed = (page, name) => page.getByRole("button", { name, exact: true, pressed: true }).waitFor();

test("a save lights the new token", async (t) => {
  const { bpd, page } = await play(t, "stage");
  await lights(page, "E4");
  bpd.save(`// é 𝄞\n${SCENE.replace("E4", "Bb4")}`);
  await lights(page, "Bb4");
});

test("the roll has the colour of what sounds, and the grey of what is coming", async (t) => {
  const { page } = await play(t, "stage");
  await page.waitForFunction(() => {
    const canvas = document.querySelector("canvas");
    const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer);
    const count = (colour) => pixels.filter((pixel) => pixel === colour).length;
    return count(0xffffc85c) > 1000 && count(0xff73645d) > 1000;
  });
});

test("a broken save shows its line in both views, and the music goes on", async (t) => {
  const { bpd, page } = await play(t, "stage");
  const desk = await openPage(t, browser, `${bpd.url}desk`, TABLET);
  await lights(page, "E4");
  bpd.save(SCENE.replace("E4 _", "{A4 _"));
  for (const own of [page, desk]) {
    assert.match(await own.locator(".problems .error").first().textContent(), /scene\.bps, line 3.*tune: \{A4 _/);
  }
  await twoBarsPass(page);
  await lights(page, "E4");
  bpd.save(SCENE);
  await desk.locator(".problems .error").waitFor({ state: "detached" });
});

test("a fader changes the sound, by keyboard alone", async (t) => {
  const scene = "@mm:240\ntone: A4 A4 (wave:sine)\n";
  const { folder, bpd, page } = await play(t, "desk", scene, { flags: ["--record", "take.wav"] });
  await twoBarsPass(page);
  const fader = page.getByRole("slider", { name: "Fader of tone" });
  await until("the fader has the focus", async () => {
    await page.keyboard.press("Tab");
    return fader.evaluate((own) => own === document.activeElement);
  });
  for (let step = 0; step < 12; step++) await page.keyboard.press("ArrowDown");
  const reading = page.locator(".strip .reading").first();
  await twoBarsPass(page);
  await twoBarsPass(page);
  const wanted = parseFloat(await reading.textContent());
  assert.ok(wanted < -6, `the fader is at ${wanted}`);
  await bpd.stop();
  const samples = readWav(join(folder, "take.wav"));
  const peak = (from, to) => samples.slice(96_000 * from, 96_000 * to).reduce((most, own) => Math.max(most, own), 0);
  const change = 20 * Math.log10(peak(-1.5, -0.5) / peak(0.5, 1.5));
  assert.ok(Math.abs(change - wanted) < 0.3, `${change} dB for ${wanted}`);
});

test("the desk steers the transport, the tempo, mutes, flags, hold and keep", async (t) => {
  const scene = "@mm:240\n[fill==0] tune: E4 _\n[fill>0] tune: G5 _\nbass: C2\n";
  const { folder, bpd, page } = await play(t, "desk", scene);
  const stage = await openPage(t, browser, `${bpd.url}stage`);
  await press(page, "Raise tempo");
  await stage.getByText("241 bpm").waitFor();
  await press(page, "Raise fill");
  await lights(stage, "G5");
  await press(page, "Release fill");
  await lights(stage, "E4");
  for (const name of ["Mute bass", "Solo tune", "Hold tune"]) {
    await press(page, name);
    await isPressed(page, name);
  }
  await press(page, "Keep tune");
  await page.getByText(/^Kept as kept-tune-/).waitFor();
  assert.equal(readdirSync(folder).filter((name) => name.startsWith("kept-tune-")).length, 1);
  await press(page, "Undo");
  await page.getByText(/^undo: /).waitFor();
  await press(page, "Pause");
  await stage.getByText("paused").waitFor();
  await press(page, "Play");
  await twoBarsPass(stage);
});

test("a piece that waits says so, and the desk sends its trigger", async (t) => {
  const { bpd, page } = await play(t, "desk", "@mm:240\nS -> C4 <!go G5 _ _ _\n");
  const stage = await openPage(t, browser, `${bpd.url}stage`);
  await stage.getByText("waits for go").waitFor();
  await Promise.all([lights(stage, "G5"), press(page, "Trigger go")]);
});

test("a mute that waits for the bar says so", async (t) => {
  const { page } = await play(t, "desk", "@mm:10\nbass: C2\ntune: E4\n");
  await press(page, "Mute on the bar");
  await press(page, "Mute bass");
  await page.getByText("Mute…").waitFor();
  await press(page, "Mute bass");
  await page.getByText("Mute…").waitFor({ state: "detached" });
});

test("a tablet gets the desk, on which every control is large enough for a finger", async (t) => {
  const bpd = await daemon(t, folderWith(t, { "scene.bps": `${SCENE}[a>0] b: C4` }), "scene.bps");
  const page = await openPage(t, browser, bpd.url, TABLET);
  await page.locator(".flag").waitFor();
  for (const control of await page.locator(".desk :is(button, input):visible").all()) {
    const { width, height } = await control.boundingBox();
    assert.ok(
      width >= 43 && height >= 43,
      `${await control.evaluate((own) => own.ariaLabel ?? own.textContent)} is ${width} by ${height}`,
    );
  }
});

test("the text of a piece stays text", async (t) => {
  const markup = '<img src=x onerror="window.isRun=1">';
  const { bpd, page } = await play(t, "stage", `// ${markup}\n${SCENE}`);
  await page.getByText(markup).waitFor();
  bpd.save(`${SCENE}x: ${markup} {\n`);
  await page.locator(".problems").getByText(markup).waitFor();
  assert.equal(await page.locator("img").count(), 0);
});

test("another origin is refused the socket", async (t) => {
  const { bpd, page } = await play(t, "stage");
  const elsewhere = await serveSite();
  t.after(elsewhere.close);
  const stranger = await openPage(t, browser, `${elsewhere.url}icon.svg`);
  const knock = (host) =>
    new Promise((settle) => {
      const socket = new WebSocket(`ws://${host}/socket`);
      socket.onopen = () => settle("open");
      socket.onerror = () => settle("refused");
    });
  assert.equal(await stranger.evaluate(knock, bpd.host), "refused");
  assert.equal(await page.evaluate(knock, bpd.host), "open");
});

test("the page finds a new bpd by itself", async (t) => {
  const { folder, bpd, page } = await play(t, "stage");
  await lights(page, "E4");
  await bpd.stop();
  await page.getByText("No connection to bpd").waitFor();
  bpd.save(SCENE.replace("E4", "F#4"));
  await daemon(t, folder, "scene.bps", { address: bpd.host });
  await lights(page, "F#4");
  assert.equal(await page.getByText("No connection to bpd").count(), 0);
});

test("with a token, the page shows nothing until it has been given that", async (t) => {
  const { bpd, page } = await play(t, "stage", SCENE, { flags: ["--token", "open sesame"] });
  await page.getByLabel("This bpd needs its token").fill("wrong token");
  assert.equal(await page.locator(".source .line").count(), 0);
  await page.keyboard.press("Enter");
  await page.getByLabel("That is not the token").fill("open sesame");
  await page.keyboard.press("Enter");
  await lights(page, "E4");
  const linked = await openPage(t, browser, `${bpd.url}stage#token=open+sesame`);
  await lights(linked, "E4");
  assert.equal(linked.url(), `${bpd.url}stage`);
});

test("a key hides the text of the stage view", async (t) => {
  const { page } = await play(t, "stage");
  await lights(page, "E4");
  await page.keyboard.press("t");
  assert.equal(await page.locator(".source").isVisible(), false);
});
