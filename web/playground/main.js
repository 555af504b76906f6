// The playground: joins the controls of `index.html` to the editor, the player and the stage view.

import { Desk } from "../page/desk.js";
import { element, setPressed, setText } from "../page/dom.js";
import { Problems } from "../page/problems.js";
import { Roll } from "../page/roll.js";
import { Status } from "../page/status.js";
import { Editor } from "./editor.js";
import { hasLink, linkTo, readLink } from "./link.js";
import { MidiMenu } from "./midi.js";
import { Tools, problem } from "./remote.js";
import { Session } from "./session.js";
import { download, downloadMusic, readFiles } from "./transfers.js";
import { Work, fetchBytes } from "./work.js";

const NEW_PIECE = "// Change anything, and press Ctrl+Enter.\n@mm:110\n\nS -> C4 {E4 | G4} A4 {1, G4 E4} (ins:pluck)\n";
/** A download has this many bars, unless it is of one item. */
const BARS = 32;

/**
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
function find(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no ${id}`);
  return found;
}

const part = (/** @type {string} */ id) => find(id, HTMLElement);
const onClick = (/** @type {string} */ id, /** @type {() => void} */ act) => part(id).addEventListener("click", act);
const tell = (/** @type {string} */ text) => setText(part("notice"), text);

const module = fetchBytes("bpd.wasm").then((bytes) => WebAssembly.compile(bytes));
const work = new Work(SHIPPED, {
  cannotKeep: () => tell("This browser cannot keep your work. Download it before you leave."),
  changedElsewhere() {
    for (const file of work.fileNames()) editor.reload(file);
    listPieces();
  },
});
const tools = new Tools(module);
const editor = new Editor(work, tools, listPieces);
const session = new Session(module, work, (message) => {
  desk.receive(message);
  if (message[0] === "/bpd/file") takeFile(String(message[1]), String(message[2]));
});
const { music, player } = session;
const status = new Status(music);
const roll = new Roll(music);
const desk = new Desk(music, (message) => player.send(message));
const problems = new Problems();
const pieces = find("pieces", HTMLSelectElement);
const outputs = new MidiMenu({
  chosen(output) {
    player.midiOutput = output;
    session.restart();
  },
  heard: (bytes) => player.hearMidi(bytes),
  tell,
});

function listPieces() {
  const own = work.ownPieces();
  const group = (/** @type {string} */ label, /** @type {string[]} */ names) => {
    return names.length > 0
      ? [element("optgroup", { label }, ...names.map((name) => element("option", { value: name }, name)))]
      : [];
  };
  pieces.replaceChildren(
    ...group("Yours", own),
    ...group(
      "With bpd",
      SHIPPED.pieces.filter((name) => !own.includes(name)),
    ),
  );
  pieces.value = work.name;
  part("discard").hidden = !work.isChanged;
}

/** After the work has opened another piece. */
function showPiece() {
  tell("");
  session.report([]);
  editor.reset();
  editor.notePlayed();
  listPieces();
  session.restart();
}

function play() {
  tell("");
  editor.notePlayed();
  session.play();
}

async function openLink() {
  if (!hasLink()) return;
  try {
    work.add(await readLink());
    showPiece();
  } catch {
    session.report([problem("error", "This link is damaged or cut short, so its piece cannot be read.")]);
  }
  // A reload must bring back the edits, and not the link.
  history.replaceState(null, "", location.pathname);
}

/**
 * @param {string} file
 * @param {string} text
 */
function addToPiece(file, text) {
  work.write(file, text);
  editor.reload(file);
}

/**
 * The player has kept an item, which is a piece of its own.
 * @param {string} file
 * @param {string} text
 */
function takeFile(file, text) {
  const name = work.addAside([[file, text], ...work.entries().slice(1)]);
  listPieces();
  tell(`The item is kept as ${name}, in the menu of pieces.`);
}

/** @param {File[]} files */
async function openFiles(files) {
  const { pieces, companions, problems } = await readFiles(files, tools);
  for (const piece of pieces.toReversed()) work.add([piece, ...companions]);
  if (pieces.length > 0) showPiece();
  else for (const [file, text] of companions) addToPiece(file, text);
  session.report(problems);
}

async function share() {
  const link = await linkTo(work.entries());
  const field = element("input", { readonly: "", "aria-label": "The link" });
  field.value = link;
  const isCopied = await navigator.clipboard?.writeText(link).then(
    () => true,
    () => false,
  );
  part("notice").replaceChildren(
    isCopied ? "This link holds the piece, and is copied:" : "This link holds the piece:",
    field,
  );
  field.select();
}

/** @param {string} choice A suffix, and after it `bars` for more than one item. */
async function downloadChosen(choice) {
  if (choice === "text") return work.entries().forEach(([name, text]) => download(name, text));
  const [suffix, length] = choice.split(" ");
  tell("Rendering…");
  session.report(await downloadMusic(module, work, { suffix, seed: work.seed, bars: length ? BARS : null }));
  tell("");
}

/** @param {boolean} isDesk */
function showView(isDesk) {
  desk.element.hidden = !isDesk;
  roll.element.hidden = part("zoom-out").hidden = part("zoom-in").hidden = isDesk;
  setPressed(part("show-desk"), isDesk);
  setPressed(part("show-stage"), !isDesk);
}

part("left").append(editor.element, problems.element);
part("picture").append(roll.element, desk.element);
part("views").prepend(status.element);
part("output").append(outputs.element);

onClick("play", play);
onClick("begin", () => {
  play();
  // This button goes once the music plays.
  part("play").focus();
});
onClick("zoom-out", () => roll.zoom(-1));
onClick("zoom-in", () => roll.zoom(1));
onClick("accept", () => player.send(["/bpd/accept"]));
onClick("stop", () => session.stop());
onClick("seed", () => session.drawSeed());
onClick("share", share);
onClick("open", () => part("files").click());
onClick("show-stage", () => showView(false));
onClick("show-desk", () => showView(true));
onClick("new", () => {
  work.add([["untitled.bps", NEW_PIECE]]);
  showPiece();
  editor.focus();
});
onClick("discard", () => {
  if (!confirm(`Discard your work on ${work.name}?`)) return;
  work.discard();
  showPiece();
});
pieces.addEventListener("change", () => {
  work.open(pieces.value);
  showPiece();
});
const picker = find("files", HTMLInputElement);
picker.addEventListener("change", () => {
  openFiles([...(picker.files ?? [])]);
  picker.value = "";
});
for (const choice of part("downloads").querySelectorAll("button")) {
  choice.addEventListener("click", () => {
    part("downloads").hidePopover();
    downloadChosen(choice.value);
  });
}

addEventListener("hashchange", openLink);
addEventListener("keydown", (event) => {
  // A habit of saving plays too, where a browser would offer to save the page.
  const act = { Enter: play, s: play, ".": () => session.stop() }[event.key];
  if (!act || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  act();
});
for (const type of /** @type {const} */ (["dragover", "drop"])) {
  // It comes before the editor, which would put the file's bytes into the text.
  const take = (/** @type {DragEvent} */ event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    event.stopPropagation();
    if (type === "drop") openFiles([...event.dataTransfer.files]);
  };
  addEventListener(type, take, { capture: true });
}

function draw() {
  requestAnimationFrame(draw);
  music.advance();
  for (const own of [status, roll, desk]) own.draw();
  editor.light(music);
  problems.show(session.problems);
  part("welcome").hidden = music.view !== null;
  part("accept").hidden = !music.view?.held_back;
  setText(part("play"), session.playing === work.name ? "Update" : "Play");
  const playing = music.sources.get(music.view?.source ?? 0)?.text;
  part("differs").hidden =
    playing === undefined || music.view?.waiting?.what === "save" || playing.trim() === work.text(work.name).trim();
  setText(part("seed"), `Seed ${music.view?.seed ?? work.seed}`);
}

showView(false);
showPiece();
openLink();
draw();
module.catch((error) => {
  tell(
    `bpd cannot be loaded (${error.message}). The playground must be served by a web server, on https or on localhost.`,
  );
});
