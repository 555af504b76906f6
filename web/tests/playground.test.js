// The playground, as its user meets it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import {
  bpd,
  folderWith,
  lights,
  openBrowser,
  openPage,
  root,
  serveSite,
  tapSound,
  twoBarsPass,
  until,
} from "./rig.js";

const SCENE = "@mm:240\ntune: E4 _ (ins:keys)\n";
/** Its level is steady, so it can be measured at any moment. */
const DRONE = "@mm:240\ntone: A4 A4 (wave:sine, release:1, attack:1)\n";

const [browser, site] = await Promise.all([openBrowser(), serveSite()]);
after(() => Promise.all([browser.close(), site.close()]));

const open = (t, url = site.url, prepare = tapSound) => openPage(t, browser, url, {}, prepare);
const click = (page, name) => page.getByRole("button", { name, exact: true }).click();
const textOf = async (page) => (await page.locator(".cm-line").allTextContents()).join("\n");
const sounds = (page) => page.waitForFunction(() => window.heard.peak > 0.01);

async function write(page, text) {
  await page.locator(".cm-content").focus();
  await page.keyboard.press("Control+a");
  await page.keyboard.insertText(text);
}

async function play(page, text) {
  await write(page, text);
  await page.keyboard.press("Control+Enter");
}

async function drop(page, files) {
  const transfer = await page.evaluateHandle(
    (all) => {
      const own = new DataTransfer();
      for (const [name, bytes] of all) own.items.add(new File([new Uint8Array(bytes)], name));
      return own;
    },
    Object.entries(files).map(([name, content]) => [name, [...Buffer.from(content)]]),
  );
  await page.dispatchEvent(".cm-content", "drop", { dataTransfer: transfer });
}

test("one click makes sound, and Ctrl+. ends it", async (t) => {
  const page = await open(t);
  await click(page, "▶ Play this piece");
  await sounds(page);
  await page.locator(".lit-note").first().waitFor();
  await page.keyboard.press("Control+.");
  await page.waitForFunction(() => window.heard.peak === 0);
});

test("Ctrl+Enter lights the new token, which stays lit as the text moves", async (t) => {
  const page = await open(t);
  await play(page, SCENE);
  await lights(page, "E4");
  await play(page, SCENE.replace("E4", "Bb4"));
  await lights(page, "Bb4");
  await page.keyboard.press("Control+Home");
  await page.keyboard.insertText("// é 𝄞, and not played yet\n");
  await twoBarsPass(page);
  await lights(page, "Bb4");
});

test("a broken edit shows its line, and the music goes on", async (t) => {
  const page = await open(t);
  await play(page, SCENE);
  await sounds(page);
  await play(page, SCENE.replace("E4", "{A4"));
  assert.match(await page.locator(".problems .error").first().textContent(), /line 2.*tune: \{A4/);
  await page.locator(".cm-lint-marker-error").waitFor();
  await twoBarsPass(page);
  await sounds(page);
});

test("a new unknown name is held back until it is accepted", async (t) => {
  const page = await open(t);
  await play(page, SCENE);
  await sounds(page);
  await play(page, SCENE.replace("E4", "G4 Tuen"));
  await click(page, "Play it as it is");
  await lights(page, "G4");
});

test("a fader changes the sound, and its meter follows", async (t) => {
  const page = await open(t);
  await play(page, DRONE);
  await sounds(page);
  await click(page, "Desk");
  await twoBarsPass(page);
  const meter = () =>
    page
      .locator(".meter i")
      .first()
      .evaluate((own) => Number(own.style.scale.split(" ")[1]));
  const loud = { peak: await until("it sounds", () => page.evaluate(() => window.heard.peak)), meter: await meter() };
  await page.getByRole("slider", { name: "Fader of tone" }).fill("-20");
  await page.waitForFunction((peak) => Math.abs(window.heard.peak / peak - 0.1) < 0.01, loud.peak);
  await until(
    "the meter has fallen by 20 of its 54 dB",
    async () => Math.abs(loud.meter - (await meter()) - 20 / 54) < 0.05,
  );
});

test("a runaway rule is refused, and the music goes on", async (t) => {
  const page = await open(t);
  await play(page, DRONE);
  await sounds(page);
  await play(page, `${DRONE}x: Loop\n[n<900000000] Loop -> C4 Loop [n+1]\n`);
  assert.match(await page.locator(".problems .error").first().textContent(), /limit|takes over/);
  await twoBarsPass(page);
  await sounds(page);
});

test("the editor has colours, completion and help", async (t) => {
  const page = await open(t);
  await write(page, "Tune -> C4\nS -> Tune (ins:mar");
  await page.locator(".token-definition", { hasText: "Tune" }).waitFor();
  await page.keyboard.type("i");
  await page.getByRole("option", { name: /^marimba/ }).click();
  await page.keyboard.type(")");
  assert.match(await textOf(page), /\(ins:marimba\)$/);
  await page.getByText("C4", { exact: true }).hover();
  await page.locator(".help", { hasText: "261.6" }).waitFor();
});

test("work survives a reload, and a shipped piece can be had back", async (t) => {
  const page = await open(t);
  await write(page, SCENE);
  await page.getByLabel("Piece").selectOption("-gr.qaida");
  await click(page, "-al.qaida");
  await write(page, "// mine");
  await page.reload();
  await click(page, "-al.qaida");
  assert.equal(await textOf(page), "// mine");
  await page.getByLabel("Piece").selectOption("first.bps");
  assert.equal(await textOf(page), SCENE);
  page.on("dialog", (dialog) => dialog.accept());
  await click(page, "Discard…");
  assert.match(await textOf(page), /^\/\/ A first scene/);
});

test("two tabs on one piece keep in step, and a reload keeps the seed", async (t) => {
  const page = await open(t);
  const other = await page.context().newPage();
  await other.goto(site.url);
  await write(page, SCENE);
  await until("the other tab has the text", async () => (await textOf(other)) === SCENE);
  await other.locator(".cm-content").focus();
  await other.keyboard.press("Control+End");
  await other.keyboard.insertText("// more");
  await until("the first tab has the change", async () => (await textOf(page)) === `${SCENE}// more`);
  await other.close();
  const seed = await page.locator("#seed").textContent();
  await page.reload();
  await page.getByText(seed).waitFor();
  assert.equal(await textOf(page), `${SCENE}// more`);
});

test("a kept item is a piece in the menu", async (t) => {
  const page = await open(t);
  await play(page, SCENE);
  await click(page, "Desk");
  await click(page, "Keep master");
  await page.getByText("The item is kept as kept-1.bps").waitFor();
  assert.equal(await textOf(page), SCENE);
  await page.getByLabel("Piece").selectOption("kept-1.bps");
  await lights(page, "E4");
});

test("a piece that cannot play ends the one before it, and says which file to drop", async (t) => {
  const page = await open(t);
  await play(page, SCENE);
  await sounds(page);
  await drop(page, { "a.bps": '@use "more.bps"\nS -> Tune\n' });
  await page.locator(".problems .error", { hasText: "more.bps" }).first().waitFor();
  await page.waitForFunction(() => window.heard.peak === 0);
  await drop(page, { "-gr.b": "-al.b\nS --> dha\n" });
  await page.keyboard.press("Control+Enter");
  await page.locator(".problems").getByText("drop that file on the page").waitFor();
  await page.locator(".cm-lint-marker").first().waitFor();
  await drop(page, { "-al.b": "*\ndha\n" });
  await page.locator(".cm-lint-marker").first().waitFor({ state: "detached" });
});

test("a link holds the text, and takes the place of nobody's work", async (t) => {
  const page = await open(t);
  const text = `// é <b>𝄞</b>\n${SCENE}`;
  await write(page, text);
  await click(page, "Share");
  const link = await page.getByLabel("The link").inputValue();
  const friend = await open(t);
  await write(friend, DRONE);
  await friend.goto(link);
  await until("the link is open", async () => (await textOf(friend)) === text);
  await friend.getByLabel("Piece").selectOption("first.bps");
  assert.equal(await textOf(friend), DRONE);
  await friend.goto(link.slice(0, -20));
  await friend.getByText("This link is damaged").waitFor();
});

test("a dropped score or MIDI file becomes a scene that plays, and other files are explained", async (t) => {
  const page = await open(t);
  const folder = folderWith(t, { "a.bps": "S -> F#3 A3" });
  bpd(folder, "render", "a.bps", "-o", "take.mid");
  await drop(page, { "take.mid": readFileSync(join(folder, "take.mid")) });
  await until("the MIDI file is open", async () => /F#3 A3/.test(await textOf(page)));
  await drop(page, { "chorale.musicxml": readFileSync(join(root, "examples/chorale.musicxml")) });
  await until("the score is open", async () => (await page.getByLabel("Piece").inputValue()) === "chorale.bps");
  await page.keyboard.press("Control+Enter");
  await sounds(page);
  await drop(page, { "cut.musicxml": "<score-partwise>\n<part", "kick.wav": "RIFF" });
  await page.getByText("Error in cut.musicxml, line").waitFor();
  await page.getByText("only the daemon plays your own samples").waitFor();
});

test("a dropped grammar brings its alphabet, as Windows saves both", async (t) => {
  const page = await open(t);
  const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  await drop(page, { "-al.mine": utf16("*\ndha --> ta\n"), "-gr.mine": utf16("-al.mine\n_mm(240)\nS --> dha ta\n") });
  await until("the grammar is open", async () => (await page.getByLabel("Piece").inputValue()) === "-gr.mine");
  await page.keyboard.press("Control+Enter");
  await lights(page, "ta");
});

test("what only the daemon can do is said at its line", async (t) => {
  const page = await open(t);
  await play(page, "@actor a alphabet:western transport:sc\n@map osc:/x -> [f]\nS -> a.C4(vel:`rrand(1,9)`) [f=0]\n");
  for (const said of [
    /line 1: only the daemon can send to sc/,
    /line 2: only the daemon speaks OSC/,
    /line 3: .*only the daemon runs code/,
  ]) {
    await page.locator(".problems").getByText(said).waitFor();
  }
  await sounds(page);
});

test("a download is the file that bpd renders", async (t) => {
  const page = await open(t);
  const text = "@mm:240\ntune: {C4 | E4 | G4}!16\n";
  await write(page, text);
  const folder = folderWith(t, { "first.bps": text });
  const seed = (await page.locator("#seed").textContent()).replace("Seed ", "");
  bpd(folder, "render", "first.bps", "--seed", seed, "-o", "wanted.mid");
  for (const [choice, name, wanted] of [
    ["MIDI: one item (.mid)", "first.mid", "wanted.mid"],
    ["The text", "first.bps", "first.bps"],
  ]) {
    await click(page, "Download");
    const [download] = await Promise.all([page.waitForEvent("download"), click(page, choice)]);
    assert.equal(download.suggestedFilename(), name);
    assert.deepEqual(readFileSync(await download.path()), readFileSync(join(folder, wanted)));
  }
});

test("Web MIDI gets the notes and each one's end, and a controller moves a map", async (t) => {
  // Headless Chromium has no MIDI system, so this stands in for the browser's ports.
  const page = await open(t, site.url, (own) =>
    own.addInitScript(() => {
      window.sent = [];
      window.keys = { id: "in", name: "Keys" };
      const synth = {
        id: "out",
        name: "Synth",
        state: "connected",
        send: (bytes, at) => window.sent.push([at, ...bytes]),
      };
      navigator.requestMIDIAccess = async () => ({
        inputs: new Map([["in", window.keys]]),
        outputs: new Map([["out", synth]]),
      });
    }),
  );
  await page.getByLabel("Output").selectOption("Use MIDI…");
  await page.getByLabel("Output").selectOption("Synth");
  await play(page, "@mm:240\n@map cc:1 -> [up]\n[up==0] tune: C4\n[up>0] tune: G4\n");
  const hasStruck = (key) =>
    page.waitForFunction((own) => window.sent.some(([, status, key]) => status === 0x90 && key === own), key);
  await hasStruck(60);
  await page.evaluate(() => window.keys.onmidimessage({ data: new Uint8Array([0xb0, 1, 127]) }));
  await hasStruck(67);
  await click(page, "Stop");
  await page.locator("#welcome").waitFor();
  const sent = await page.evaluate(() => window.sent);
  const count = (kind) => sent.filter(([, status]) => status === kind).length;
  assert.equal(count(0x80), count(0x90));
  assert.deepEqual(
    sent,
    sent.toSorted(([one], [other]) => one - other),
  );
});

test("each example of the manual opens in the playground, and has no error there", async (t) => {
  const page = await open(t, `${site.url}manual/print.html#`, (own) =>
    own.addInitScript(() => (window.print = () => {})),
  );
  const examples = await page.locator("pre:has(.language-bpscript, .language-bp3)").evaluateAll((all) =>
    all.map((block) => ({
      text: block.querySelector("code").textContent,
      link: block.nextElementSibling.querySelector("a")?.href,
    })),
  );
  assert.ok(examples.length > 90, `${examples.length} examples`);
  const playground = await open(t);
  for (const { text, link } of examples) {
    await playground.goto(link);
    await until(`this is open:\n${text}`, async () => (await textOf(playground)) === text);
    await playground.keyboard.press("Control+Enter");
    await playground.locator(".status:visible, .problems .error").first().waitFor();
    assert.deepEqual(await playground.locator(".problems .error").allTextContents(), [], text);
    await playground.keyboard.press("Control+.");
    await playground.locator("#welcome").waitFor();
  }
});
