// Reads the pages that `packing.py` wrote, one pack at a time and only when it is needed.

const PAGES = RUN.places.map(([kind, name, pack, line], number) => ({ kind, name, pack, line, number }));
const pagesByName = new Map(PAGES.map((page) => [JSON.stringify([page.kind, page.name]), page]));
const pageOf = (name, kind = "series") => pagesByName.get(JSON.stringify([kind, name]));
const packs = new Map();

async function inflated(text) {
  const words = new Uint32Array((text.length - 1) / 5);
  for (let word = 0, at = 1; word < words.length; word++) {
    for (const stop = at + 5; at < stop; at++) {
      const letter = text.charCodeAt(at);
      words[word] = 85 * words[word] + (letter === 126 ? 60 : letter) - 40;
    }
  }
  const bytes = new Uint8Array(words.buffer, 0, words.byteLength - Number(text[0]));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function numbersOf(bytes) {
  const halves = bytes[0] / 4;
  const count = (bytes.length - 1) / 4;
  const words = new Int32Array(count);
  let word = 0;
  for (let half = 0, at = 1; half < halves; half++) {
    for (let place = half; place < count; place += halves, at++) {
      const folded = bytes[at] | (bytes[at + count] << 8) | (bytes[at + 2 * count] << 16) | (bytes[at + 3 * count] << 24);
      word = (word + ((folded >>> 1) ^ -(folded & 1))) | 0;
      words[place] = word;
    }
  }
  return halves === 2 ? new Float64Array(words.buffer) : new Float32Array(words.buffer);
}

async function unpack(number) {
  const parts = document.querySelectorAll("script.pack")[number].textContent.split(" ");
  const [text, ...numbers] = await Promise.all(parts.map(inflated));
  return { lines: new TextDecoder().decode(text).split("\n"), pools: numbers.map(numbersOf) };
}

// A rounded number shows only the digits that it has kept.
function seriesIn(pools, [pool, first, length, start, perYear]) {
  const stored = pools[pool].subarray(first, first + length);
  const values = stored instanceof Float32Array ? Array.from(stored, (one) => Number(one.toPrecision(7))) : [...stored];
  return new Series(values, start, perYear);
}

// Puts a Series in the place of each reference to one, when it is first read.
function withSeries(item, pools) {
  for (const [key, inner] of Object.entries(item)) {
    if (inner === null || typeof inner !== "object") continue;
    if (!Array.isArray(inner.$)) withSeries(inner, pools);
    else {
      let series;
      Object.defineProperty(item, key, { get: () => (series ??= seriesIn(pools, inner.$)), enumerable: true });
    }
  }
  return item;
}

async function contentOf(page) {
  if (!packs.has(page.pack)) packs.set(page.pack, unpack(page.pack));
  const { lines, pools } = await packs.get(page.pack);
  return (page.content ??= withSeries(JSON.parse(lines[page.line]), pools));
}

const AS_BASELINE = "as baseline";
// A page's variant for a scenario, by the scenario's number. It is null if there are no estimates.
const under = (variants, scenario) => (variants?.[scenario] === AS_BASELINE ? variants[0] : (variants?.[scenario] ?? null));
