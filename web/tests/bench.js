// Measures the playground's size, its time to sound, and what a page costs the daemon. `docs/speed.md` has the figures.

import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";

import { daemon, openBrowser, openPage, root, serveSite, site, tapSound } from "./rig.js";

const RUNS = 5;
const WINDOW_SECONDS = 5;
/** 10 Mbit/s, and 40 ms there and back. */
const NETWORK = { offline: false, latency: 40, downloadThroughput: 1.25e6, uploadThroughput: 1.25e6 };

const median = (numbers) => numbers.toSorted((one, other) => one - other)[numbers.length >> 1];

/** Gives `work` a stand-in for a test, and then cleans up as after one. */
async function scoped(work) {
  const cleanUps = [];
  try {
    return await work({ after: (cleanUp) => cleanUps.unshift(cleanUp) });
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}

function size() {
  const entries = readdirSync(site, { recursive: true, withFileTypes: true });
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  let total = 0;
  for (const path of paths.filter((own) => !own.startsWith(join(site, "manual")))) {
    const bytes = gzipSync(readFileSync(path)).length;
    total += bytes;
    if (bytes > 20_000) console.log(`${path.slice(site.length + 1)}: ${Math.round(bytes / 1000)} kB`);
  }
  console.log(`The playground with gzip: ${(total / 1e6).toFixed(2)} MB`);
}

/** The click comes as soon as the page can take it, with nothing in the cache. */
async function timeToSound(browser, url, network) {
  const once = async (test) => {
    const page = await openPage(test, browser, url, {}, async (own) => {
      await tapSound(own);
      await own.addInitScript(() => addEventListener("click", () => (window.clickedAt = performance.now()), true));
      if (network) await (await own.context().newCDPSession(own)).send("Network.emulateNetworkConditions", network);
    });
    await page.locator("#play").click();
    await page.waitForFunction(() => window.heard.firstAt !== null);
    return page.evaluate(() => window.heard.firstAt - window.clickedAt);
  };
  const times = [];
  for (let run = 0; run < RUNS; run++) times.push(await scoped(once));
  const where = network ? "over 10 Mbit/s" : "from this machine";
  console.log(
    `From the click to sound, ${where}: ${Math.round(median(times))} ms, at worst ${Math.round(Math.max(...times))}`,
  );
}

/** The share of a core that a process takes for a while, as Linux has counted it for each thread. */
async function load(pid) {
  const nanoseconds = () => {
    const read = (thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "utf8"));
    return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + read(thread), 0);
  };
  const before = nanoseconds();
  await sleep(1000 * WINDOW_SECONDS);
  return (nanoseconds() - before) / WINDOW_SECONDS / 1e7;
}

async function costOfPage(browser, folder, file) {
  await scoped(async (test) => {
    const bpd = await daemon(test, join(root, folder), file);
    const [alone, watched] = [[], []];
    for (let run = 0; run < RUNS; run++) {
      alone.push(await load(bpd.pid));
      await scoped(async (own) => {
        await (await openPage(own, browser, `${bpd.url}stage`)).locator(".source .line").first().waitFor();
        watched.push(await load(bpd.pid));
      });
    }
    console.log(
      `${file}: ${median(alone).toFixed(2)}% of a core with no page open, and ${median(watched).toFixed(2)}% with one`,
    );
  });
}

const [browser, server] = await Promise.all([openBrowser(), serveSite()]);
size();
await timeToSound(browser, server.url, null);
await timeToSound(browser, server.url, NETWORK);
await costOfPage(browser, "scenes", "club.bps");
await costOfPage(browser, "grammars", "-gr.qaida");
await Promise.all([browser.close(), server.close()]);
