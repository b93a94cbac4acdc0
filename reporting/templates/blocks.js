// Charts, tables and lists of facts as elements. The records are those of `blocks.py`.

// The block that each figure on show was made from.
const blocksShown = new WeakMap();

function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value || value === 0) made.setAttribute(name, value);
  }
  made.append(...children.flat(Infinity).filter(Boolean));
  return made;
}

// A message, with what it has between backticks set as code.
const prose = (text) => text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? element("code", {}, part) : part));
const sentences = (...parts) => parts.filter(Boolean).join(" ");
const tag = (grade, title) => element("span", { class: `tag ${grade.replaceAll(" ", "-")}`, title }, grade);

function link(name, scenario = null, kind = pageOf(name) ? "series" : "family", form = null) {
  const parts = Object.entries({ [kind]: name, scenario, form }).filter(([, value]) => value !== null);
  return element("a", { href: `#${new URLSearchParams(parts)}` }, name);
}

// A cell is a text, the fields of a link, or a text with the reason for its `override`.
function cellOf(cell) {
  if (typeof cell === "string") return prose(cell);
  return Array.isArray(cell) ? link(...cell) : [tag("overridden", cell.override), " ", cell.text];
}

const facts = (title, pairs, note = "") => ({ kind: "facts", title, pairs, note });

const BODIES = {
  figure: ({ chart }) => element("div", { class: "chart", role: "img", "aria-label": `Chart: ${chart.title}` }),
  facts: ({ pairs }) => element("dl", {}, pairs.map(([name, value]) => [element("dt", {}, name), element("dd", {}, cellOf(value))])),
  table({ headers, rows, numeric: [first, stop] }) {
    const row = (name, cells) => element("tr", {}, cells.map((cell, at) => element(name, { class: first <= at && at < stop && "n" }, cellOf(cell))));
    const body = element("tbody", {}, rows.map((cells) => row("td", cells)));
    return element("div", { class: "scroll" }, element("table", {}, element("thead", {}, row("th", headers)), body));
  },
};

function blockElement(block) {
  const unit = block.chart && [" ", element("span", { class: "unit" }, block.chart.unit)];
  const made = element(
    "figure",
    { class: (block.wide || block.headers?.length > 7) && "wide" },
    element("figcaption", {}, element("h4", {}, (block.chart ?? block).title), unit),
    block.body ?? BODIES[block.kind](block),
    block.note && element("p", { class: "note" }, prose(block.note)),
  );
  blocksShown.set(made, block);
  return made;
}

const isFilled = (block) => Boolean(block) && (block.chart?.lines ?? block.rows ?? block.pairs).length > 0;
// A section of those blocks that have something to show.
const section = (title, ...blocks) => ({ title, blocks: blocks.flat().filter(isFilled) });

function sectionElements({ title, blocks }) {
  return blocks.length ? [element("h3", {}, title), element("div", { class: "blocks" }, blocks.map(blockElement))] : [];
}
