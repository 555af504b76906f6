// The page of `bpd run --web`: the stage view at /stage, and the desk at /desk.

import { Desk } from "./desk.js";
import { button, element, setPressed, setText } from "./dom.js";
import { Music } from "./music.js";
import { LateWarnings, Problems } from "./problems.js";
import { Roll } from "./roll.js";
import { Socket } from "./socket.js";
import { SourcePane } from "./source.js";
import { Status } from "./status.js";

/** A tablet that is given the bare address gets the desk. */
const isDesk = location.pathname === "/desk" || (location.pathname === "/" && matchMedia("(pointer: coarse)").matches);

const music = new Music();
const status = new Status(music);
const roll = new Roll(music);
const source = new SourcePane(music);
const desk = new Desk(music, (message) => socket.send(message));
const problems = new Problems();
const lateWarnings = new LateWarnings();
const notice = element("p", { class: "notice", role: "alert" }, "Connecting to bpd…");
const main = element("main", {}, ...(isDesk ? [desk.element] : [roll.element, source.element]));

const token = element("input", { type: "password", autocomplete: "current-password" });
const tokenAdvice = element("span", {}, "This bpd needs its token");
const tokenForm = element("form", { class: "notice", hidden: "" }, element("label", {}, tokenAdvice, token));
tokenForm.append(element("button", { class: "primary" }, "Connect"));
tokenForm.addEventListener("submit", (event) => {
  event.preventDefault();
  setText(tokenAdvice, "That is not the token. Try again");
  tokenForm.hidden = true;
  setText(notice, "Connecting to bpd…");
  socket.giveToken(token.value);
});

const socket = new Socket({
  opened: () => music.forget(),
  received(message) {
    for (const part of [music, desk, lateWarnings]) part.receive(message);
    if (message[0] !== "/bpd/view") return;
    setText(notice, "");
    main.inert = false;
  },
  lost(reason) {
    setText(notice, `No connection to bpd${reason ? `: ${reason}` : ""}. Trying again…`);
    main.inert = true;
  },
  needsToken() {
    setText(notice, "");
    tokenForm.hidden = false;
    token.select();
    token.focus();
  },
});

function toggleSource() {
  source.element.hidden = !source.element.hidden;
  setPressed(stageKeys.t, !source.element.hidden);
}

function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen?.();
}

/** Each button of the stage view, by its key. */
const stageKeys = {
  "-": button("−", () => roll.zoom(-1), { "aria-label": "Zoom out" }),
  "+": button("+", () => roll.zoom(1), { "aria-label": "Zoom in" }),
  t: button("Text", toggleSource, { "aria-pressed": "true" }),
  f: button("Full screen", toggleFullScreen),
};

const tools = element("nav", { "aria-label": "View" });
if (!isDesk) {
  for (const [key, own] of Object.entries(stageKeys)) {
    own.title = `Key: ${key}`;
    own.ariaKeyShortcuts = key;
    tools.append(own);
    addEventListener("keydown", (event) => {
      const isPlain = !event.ctrlKey && !event.metaKey && !event.altKey && event.target !== token;
      if (isPlain && event.key === key) own.click();
    });
  }
}
tools.append(element("a", { href: isDesk ? "/stage" : "/desk" }, isDesk ? "Stage view" : "Desk"));

document.body.className = isDesk ? "for-desk" : "for-stage";
document.body.append(element("header", {}, status.element, tools), notice, tokenForm, main, problems.element);

function draw() {
  requestAnimationFrame(draw);
  music.advance();
  for (const part of isDesk ? [status, desk] : [status, roll, source]) part.draw();
  const all = lateWarnings.after(music.view?.problems ?? []);
  // An audience may as well see why a save is not heard, but has no use for warnings.
  problems.show(isDesk ? all : all.filter((problem) => problem.severity === "error").slice(0, 1));
}

draw();
