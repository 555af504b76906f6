// Files that come into the page, and go out of it.

/** @import { Problem } from "../page/protocol.js" */
/** @import { Work } from "./work.js" */

import { element } from "../page/dom.js";
import { Tools, problem } from "./remote.js";
import { withoutComments } from "./work.js";

/** The limit `file_bytes`. A larger file is not even read. */
const MOST_BYTES = 16_000_000;
const SOUND = /\.(wave?|aiff?|aifc|flac|og[ga]|mp3|sf[23])$/i;
/** The files that a piece names, and that are none themselves. */
const COMPANION = /^-(?!gr\.|da\.)\w\w\.|\.(scl|kbm|bp(?!s$|gr$|da$)\w\w)$/i;

/**
 * A piece is a file that no other names. The rest are its companions.
 * @param {File[]} files
 * @param {Tools} tools
 * @returns {Promise<{ pieces: [string, string][], companions: [string, string][], problems: Problem[] }>}
 */
export async function readFiles(files, tools) {
  /** @type {[string, string][]} */
  const texts = [];
  const problems = [];
  for (const file of files) {
    const refusal = refusalOf(file);
    if (refusal) {
      problems.push(problem("error", `${file.name}: ${refusal}`));
      continue;
    }
    const bytes = await file.arrayBuffer().catch(() => null);
    if (!bytes) {
      problems.push(problem("error", `${file.name} cannot be read. If it is a folder, drop the files in it.`));
      continue;
    }
    const answer = await tools.ask({ do: "open", file: file.name }, { [file.name]: new Uint8Array(bytes) });
    const opened = /** @type {{ name: string, text: string, warnings: Problem[] } | undefined} */ (answer.value);
    problems.push(...(answer.problems ?? opened?.warnings ?? []));
    if (opened) texts.push([opened.name, opened.text]);
  }
  const isNamed = (/** @type {string} */ name) =>
    texts.some(([other, text]) => other !== name && withoutComments(text).includes(name));
  const own = texts.filter(([name]) => !COMPANION.test(name));
  const unnamed = own.filter(([name]) => !isNamed(name));
  // A grammar and its data may name each other.
  const pieces = unnamed.length > 0 ? unnamed : own.slice(0, 1);
  return { pieces, companions: texts.filter((text) => !pieces.includes(text)), problems };
}

/** @param {File} file */
function refusalOf({ name, size }) {
  if (SOUND.test(name)) return "only the daemon plays your own samples and SoundFonts.";
  if (/\.toml$/i.test(name)) return "only the daemon reads settings and libraries.";
  return size > MOST_BYTES ? "it is over 16 MB, which only the daemon can be set to read." : null;
}

/**
 * @param {string} name
 * @param {BlobPart} content
 */
export function download(name, content) {
  const url = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  element("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

/**
 * Downloads what `bpd render` would write, and gives the faults that keep it from that. It may take a while, so it has a worker of its own.
 * @param {Promise<WebAssembly.Module>} module
 * @param {Work} work
 * @param {{ suffix: string, seed: number, bars: number | null }} wanted
 */
export async function downloadMusic(module, work, { suffix, seed, bars }) {
  const tools = new Tools(module);
  const output = `${work.name.replace(/^-\w\w\.|\.bp\w+$/g, "")}.${suffix}`;
  const { file, problems } = await tools.ask({ do: "render", file: work.name, output, seed, bars }, await work.files());
  tools.close();
  if (file) download(output, file);
  return problems ?? [];
}
