// Builds the playground into target/site. `make playground` builds the engine first.

import { cp, readFile, readdir } from "node:fs/promises";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";

import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const site = join(root, "target/site");

/** @returns {Promise<import("./playground/work.js").Shipped>} */
async function shipped() {
  /** @type {Record<string, string>} */
  const texts = {};
  for (const folder of ["scenes", "grammars"]) {
    // Editors, and bpd itself, leave other files beside a piece that is being played.
    for (const name of (await readdir(join(root, folder)))
      .filter((own) => /^([a-z]+\.bps|-(gr|al)\.[a-z]+)$/.test(own))
      .sort()) {
      texts[name] = await readFile(join(root, folder, name), "utf8");
    }
  }
  const entries = await readdir(join(root, "scenes/samples"), { recursive: true, withFileTypes: true });
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  const samples = paths.map((path) => relative(join(root, "scenes"), path).replaceAll("\\", "/"));
  return { texts, pieces: Object.keys(texts).filter((name) => !name.startsWith("-al.")), samples };
}

await build({
  entryPoints: ["main.js", "engine.worker.js", "card.worklet.js", "playground.css"].map((name) =>
    join(root, "web/playground", name),
  ),
  outdir: site,
  bundle: true,
  minify: true,
  define: { SHIPPED: JSON.stringify(await shipped()) },
});

const copies = {
  "web/playground/index.html": "index.html",
  "web/page/icon.svg": "icon.svg",
  "scenes/samples": "samples",
  "target/wasm32-unknown-unknown/playground/bpd_playground.wasm": "bpd.wasm",
};
for (const [from, to] of Object.entries(copies)) await cp(join(root, from), join(site, to), { recursive: true });
