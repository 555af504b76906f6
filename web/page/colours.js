// The colours of the roll. Each also has a word or a shape beside it, for those who cannot tell them apart.

export const BACKGROUND = "#0c0e13";
export const INK = "#f4f6fa";
export const GRID = "#272c38";
/** What is yet to be heard. */
export const COMING = { fill: "#20242d", note: "#5d6473", text: "#aab1bf" };

const LANES = ["#5cc8ff", "#6ee7b7", "#b9a7ff", "#d9c7b0", "#c3e88d", "#8fb0ff", "#5fe3e0", "#e9edf5"];
/** They are warm where the lanes are cool, so that a copy stands out in any lane. */
const FAMILIES = ["#ffc53d", "#ff8fb8", "#ff9a5c", "#f2f06b", "#eb9dff"];

/** @param {number} index */
export const laneColour = (index) => LANES[Math.max(index, 0) % LANES.length];

/** @param {number} family */
export const familyColour = (family) => FAMILIES[family % FAMILIES.length];
