// Reads the blocks of data that payload.py puts in the page, or in the files beside it.

const ARRAY_TYPES = { uint8: Uint8Array, uint32: Uint32Array, float32: Float32Array };
export const SEPARATOR = "\0";

function fromBase64(text) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(text);
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

async function inflate(bytes) {
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Numbers are stored as all first bytes, then all second bytes, and so on. */
function interleave(planes, Type) {
  const width = Type.BYTES_PER_ELEMENT;
  const count = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++) {
    for (let i = 0; i < count; i++) bytes[i * width + plane] = planes[plane * count + i];
  }
  return new Type(bytes.buffer);
}

/** Many texts in one string, each between two separators: quick to load and to search. */
export class Texts {
  constructor(joined) {
    this.joined = joined;
    const starts = [];
    for (let at = 0; at >= 0; at = joined.indexOf(SEPARATOR, at + 1)) starts.push(at + 1);
    this.starts = Uint32Array.from(starts);
    this.length = starts.length - 1;
  }

  at(index) {
    return this.joined.slice(this.starts[index], this.starts[index + 1] - 1);
  }

  /** The index of the text that holds this place of the joined string. */
  indexAt(place) {
    let [low, high] = [0, this.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.starts[middle] <= place) low = middle;
      else high = middle;
    }
    return low;
  }

  indexOf(text) {
    const place = this.joined.indexOf(SEPARATOR + text + SEPARATOR);
    return place < 0 ? -1 : this.indexAt(place + 1);
  }
}

async function readBlock([kind, encoded]) {
  const bytes = await inflate(fromBase64(encoded));
  if (kind in ARRAY_TYPES) return interleave(bytes, ARRAY_TYPES[kind]);
  if (kind === "png") return createImageBitmap(new Blob([bytes]));
  const text = new TextDecoder().decode(bytes);
  return kind === "texts" ? new Texts(text) : text;
}

/** Each block is a kind and a text. The last one is JSON that refers to the others by number. */
export async function unpack(encoded) {
  const blocks = await Promise.all(encoded.map(readBlock));
  return JSON.parse(blocks.at(-1), (_, value) => (value?.block === undefined ? value : blocks[value.block]));
}

export function takeBlocksOfPage() {
  return Array.from(document.querySelectorAll("script[data-kind]"), (block) => {
    block.remove();
    return [block.dataset.kind, block.textContent];
  });
}
