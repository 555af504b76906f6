// A link that holds a piece: `#piece=`, and then its files as JSON, deflated, in base64url. The first file is the piece.
// `tools/reference/src/playground.rs` makes the same for the manual. No server sees what follows `#`.

const PREFIX = "#piece=";
/** A small link could unpack to more than a page can hold. */
const MOST_BYTES = 4 << 20;

/** @param {[string, string][]} files */
export async function linkTo(files) {
  const stream = new Blob([JSON.stringify(files)]).stream().pipeThrough(new CompressionStream("deflate-raw"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return location.href.split("#")[0] + PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export const hasLink = () => location.hash.startsWith(PREFIX);

/**
 * The files of the page's own address. It fails if that is damaged.
 * @returns {Promise<[string, string][]>}
 */
export async function readLink() {
  const binary = atob(location.hash.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/"));
  let size = 0;
  const limit = new TransformStream({
    transform(chunk, controller) {
      size += chunk.length;
      if (size > MOST_BYTES) throw new Error("it is too large");
      controller.enqueue(chunk);
    },
  });
  const packed = new Blob([Uint8Array.from(binary, (letter) => letter.charCodeAt(0))]).stream();
  const files = await new Response(
    packed.pipeThrough(new DecompressionStream("deflate-raw")).pipeThrough(limit),
  ).json();
  const isFile = (/** @type {unknown} */ file) => {
    return Array.isArray(file) && file.length === 2 && file.every((part) => typeof part === "string") && file[0] !== "";
  };
  if (!Array.isArray(files) || files.length === 0 || !files.every(isFile)) throw new Error("it holds no piece");
  return files;
}
