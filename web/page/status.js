// The line that says where the music is, and what waits for it.

/** @import { Music } from "./music.js" */

import { element, setText } from "./dom.js";

const MOST_LAMPS = 12;

export class Status {
  #file = element("strong", { class: "file" });
  #bar = element("span", { class: "bar" });
  #lamps = element("span", { class: "lamps", "aria-hidden": "true" });
  #tempo = element("span", { class: "tempo" });
  #waiting = element("span", { class: "waiting" });
  element = element("div", { class: "status" }, this.#file, this.#bar, this.#lamps, this.#tempo, this.#waiting);

  /** @param {Music} music */
  constructor(music) {
    this.music = music;
  }

  draw() {
    const { view, position } = this.music;
    this.element.hidden = !view;
    if (!view) return;
    setText(this.#file, view.file);
    setText(this.#bar, `bar ${position.bar + 1}`);
    setText(this.#tempo, `${Number(view.tempo.toFixed(1))} bpm`);
    const beats = Math.ceil(view.waiting?.beats ?? 0);
    const waiting = view.waiting ? `${view.waiting.what} in ${beats} ${beats === 1 ? "beat" : "beats"}` : "";
    const awaited = view.triggers.filter((trigger) => trigger.awaited).map((trigger) => `waits for ${trigger.name}`);
    setText(this.#waiting, view.playing ? [waiting, ...awaited].filter(Boolean).join(", ") : "paused");
    const count = view.bars.length <= MOST_LAMPS ? Math.ceil(view.bars.length) : 0;
    if (this.#lamps.children.length !== count) {
      this.#lamps.replaceChildren(...Array.from({ length: count }, () => element("i")));
    }
    [...this.#lamps.children].forEach((lamp, index) =>
      lamp.classList.toggle("on", index === Math.floor(position.beat)),
    );
  }
}
