// Files that come into the page, and go out of it.

/** @import { Problem } from "../page/protocol.js" */
/** @import { Work } from "./work.js" */

import { element } from "../page/dom.js";
import { Tools, problem } from "./remote.js";

/** The limit `file_bytes`. A larger file is not even read. */
const MOST_BYTES = 16_000_000;
const SOUND = /\.(wave?|aiff?|aifc|flac|og[ga]|mp3|sf[23])$/i;
/** The files that a piece names, and that are none themselves. */
const COMPANION = /^-(?!gr\.|da\.)\w\w\.|\.(scl|kbm|bp(?!s$|gr$|da$)\w\w)$/i;

/**
 * The files become a piece. If none of them is one, they join the piece that is open.
 * @param {File[]} files
 * @param {Tools} tools
 * @returns {Promise<{ texts: [string, string][], isPiece: boolean, problems: Problem[] }>}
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
  // The piece comes first: it is no companion, and no other file names it.
  const rank = (/** @type {[string, string]} */ [name]) => {
    return (
      2 * Number(COMPANION.test(name)) + Number(texts.some(([other, text]) => other !== name && text.includes(name)))
    );
  };
  const ranked = texts.toSorted((one, other) => rank(one) - rank(other));
  return { texts: ranked, isPiece: ranked.length > 0 && !COMPANION.test(ranked[0][0]), problems };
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
 * @param {{ suffix: string, seed: number, beats: number | null }} wanted
 */
export async function downloadMusic(module, work, { suffix, seed, beats }) {
  const tools = new Tools(module);
  const output = `${work.name.replace(/^-\w\w\.|\.bp\w+$/g, "")}.${suffix}`;
  const { file, problems } = await tools.ask(
    { do: "render", file: work.name, output, seed, beats },
    await work.files(),
  );
  tools.close();
  if (file) download(output, file);
  return problems ?? [];
}
