import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, SHIPPED: "readonly" } },
    rules: {
      // The text of a piece must stay text.
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property })),
      ],
    },
  },
  { files: ["playground/*.worklet.js"], languageOptions: { globals: globals.audioWorklet } },
  { files: ["*.js", "tests/*.js"], languageOptions: { globals: globals.node } },
];
