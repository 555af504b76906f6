// What the tests and the benchmarks share: a browser, a daemon, and a server for the playground.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { delimiter, extname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";

import { chromium } from "playwright-core";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const site = join(root, "target/site");
const program = process.env.BPD ?? join(root, "target/release/bpd");
/** Nothing is timed. This only ends a test that would wait for ever. */
export const PATIENCE = 60_000;

export function openBrowser() {
  const places = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? places.find(existsSync);
  if (!executablePath) throw new Error("Install chromium, or name it in CHROMIUM.");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** The test fails if the page throws, or asks any other origin for anything. */
export async function openPage(test, browser, url, options = {}, prepare = () => {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
  context.setDefaultTimeout(PATIENCE);
  const faults = [];
  context.on("weberror", (error) => faults.push(error.error().stack));
  context.on("request", (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) faults.push(`asked for ${request.url()}`);
  });
  test.after(async () => {
    await context.close();
    if (faults.length > 0) throw new Error(faults.join("\n"));
  });
  const page = await context.newPage();
  await prepare(page);
  await page.goto(url);
  return page;
}

export async function until(what, holds) {
  for (const start = Date.now(); Date.now() - start < PATIENCE; await sleep(25)) {
    const result = await holds();
    if (result) return result;
  }
  throw new Error(`It never came about that ${what}.`);
}

export function folderWith(test, files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "bpd-web-"));
  test.after(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

/** No settings of the user's reach it. */
const environment = (folder) => ({ ...process.env, HOME: folder, XDG_CONFIG_HOME: folder, BPD_TOKEN: undefined });

export function bpd(folder, ...words) {
  return execFileSync(program, words, { cwd: folder, env: environment(folder), encoding: "utf8", stdio: "pipe" });
}

/** `bpd run --web`, on a port of its own. It has no output unless the flags give one. */
export async function daemon(test, folder, file, { address = "127.0.0.1:0", flags = [] } = {}) {
  const out = flags.includes("--out") ? [] : ["--out", "none"];
  const words = ["run", "--web", address, "--control", "off", "--seed", "1", ...out, ...flags, "--", file];
  const child = spawn(program, words, { cwd: folder, env: environment(folder), stdio: ["ignore", "ignore", "pipe"] });
  const ended = once(child, "exit");
  const stop = () => child.kill() && ended;
  test.after(stop);
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const [, url] = await until("the page is served", () => {
    if (child.exitCode !== null) throw new Error(log);
    return /the page is at (\S+)/.exec(log);
  });
  const save = (text) => writeFileSync(join(folder, file), text);
  return { url, host: new URL(url).host, pid: child.pid, save, stop, log: () => log };
}

/** A plain static server, with no header that the playground could lean on. `extra` has further files by their paths. */
export async function serveSite(extra = {}) {
  const types = { ".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml" };
  const packed = new Map();
  const server = createServer((request, response) => {
    const path = new URL(request.url, "http://localhost").pathname.replace(/\/$/, "/index.html");
    const file = extra[path] ?? join(site, path);
    if (!existsSync(file)) return response.writeHead(404).end();
    const type = types[extname(file)] ?? "application/octet-stream";
    if (!packed.has(file)) packed.set(file, gzipSync(readFileSync(file)));
    response.writeHead(200, { "Content-Type": type, "Content-Encoding": "gzip" }).end(packed.get(file));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}/`, close: () => server.close().closeAllConnections() };
}

/** Listens to all that a page sends to its speakers: `heard.peak` is the latest level, and `heard.firstAt` the time of the first sound. */
export function tapSound(page) {
  return page.addInitScript(() => {
    const connect = AudioNode.prototype.connect;
    window.heard = { peak: 0, firstAt: null };
    AudioNode.prototype.connect = function (target) {
      if (target === this.context.destination && this.context instanceof AudioContext) {
        const analyser = connect.call(this, new AnalyserNode(this.context, { fftSize: 2048 }));
        const samples = new Float32Array(analyser.fftSize);
        setInterval(() => {
          analyser.getFloatTimeDomainData(samples);
          window.heard.peak = Math.max(...samples.map(Math.abs));
          if (window.heard.peak > 1e-3) window.heard.firstAt ??= performance.now();
        }, 10);
      }
      return connect.call(this, target);
    };
  });
}

/** The samples of a WAV file of 24 bits or of floats, with left and right taking turns. */
export function readWav(path) {
  const bytes = readFileSync(path);
  const width = bytes.readUInt16LE(bytes.indexOf("fmt ") + 22) / 8;
  const start = bytes.indexOf("data") + 8;
  const read = (at) => (width === 4 ? bytes.readFloatLE(at) : bytes.readIntLE(at, width) / 2 ** (8 * width - 1));
  return Float32Array.from({ length: (bytes.length - start) / width }, (_, index) => read(start + index * width));
}

/** The number of the bar that a page shows. */
export const barOf = async (page) => Number((await page.locator(".status .bar").textContent()).replace("bar", ""));

export async function twoBarsPass(page) {
  const bar = await until("a bar is shown", () => barOf(page));
  await until("two bars pass", async () => (await barOf(page)) >= bar + 2);
}

/** Waits until a note's token is lit. A light is short, so this looks at every frame. */
export function lights(page, token) {
  return page.waitForFunction(
    (own) => [...document.querySelectorAll(".lit-note")].some((lit) => lit.textContent === own),
    token,
  );
}
