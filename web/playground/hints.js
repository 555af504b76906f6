// bpd's hints are written for the daemon. This says what to do in their place here.

/** @param {string} hint */
export function forPlayground(hint) {
  if (hint.includes("`search_path`")) return "drop that file on the page";
  if (hint.includes("/bpd/accept"))
    return hint.replace("save again", "press Ctrl+Enter").replace(" with /bpd/accept", "");
  return /config\.toml|library\.toml|--[a-z]/.test(hint) ? `only in the daemon: ${hint}` : hint;
}
