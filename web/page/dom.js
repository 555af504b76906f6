// Builds elements. A text is only ever added as a text node, so nothing in a piece can become markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/**
 * @param {string} text
 * @param {() => void} act
 * @param {Record<string, string>} attributes
 */
export function button(text, act, attributes = {}) {
  const made = element("button", { type: "button", ...attributes }, text);
  made.addEventListener("click", () => act());
  return made;
}

/**
 * Leaves the element alone if it has that text, so that a screen reader does not say it again.
 * @param {HTMLElement} target
 * @param {string} text
 */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/**
 * @param {HTMLElement} target
 * @param {boolean} isPressed
 */
export function setPressed(target, isPressed) {
  if (target.ariaPressed !== String(isPressed)) target.ariaPressed = String(isPressed);
}

/**
 * Makes the children of `parent` those of `parts`, one for each name. A part that stays keeps the focus.
 * @template {{ element: HTMLElement }} Part
 * @param {HTMLElement} parent
 * @param {Map<string, Part>} parts
 * @param {string[]} names
 * @param {(name: string) => Part} make
 */
export function keepParts(parent, parts, names, make) {
  for (const [name, part] of parts) {
    if (names.includes(name)) continue;
    part.element.remove();
    parts.delete(name);
  }
  names.forEach((name, index) => {
    const part = parts.get(name) ?? make(name);
    parts.set(name, part);
    if (parent.children[index] !== part.element) parent.insertBefore(part.element, parent.children[index] ?? null);
  });
}
