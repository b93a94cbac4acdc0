// The buttons that take a table or a chart out: to the clipboard, as CSV, or as a picture.

const FORMULA = /^'*[=+\-@\t\r]/;
const NUMBER = /^[+-]?\d[\d,]*(\.\d+)?(e[+-]?\d+)?%?$/;
const oneLine = (text) => text.replace(/\s+/g, " ").trim();
// A spreadsheet would run text that starts as a formula does.
const inert = (text) => (FORMULA.test(text) ? `'${text}` : text);

function exact(value) {
  if (typeof value === "string") return inert(oneLine(value));
  return Number.isFinite(value) ? String(value) : "";
}

// A mark beside a number is not a part of it.
function cellText(cell) {
  const parts = [...cell.childNodes].filter((node) => !node.matches?.(".overridden"));
  const text = oneLine(parts.map((node) => node.textContent).join(""));
  if (cell.matches("td.n") && NUMBER.test(text)) return text.replace(/^\+|,/g, "");
  return cell.matches("td") && ["-", "·"].includes(text) ? "" : inert(text);
}

// A list gives every row that the search finds, and not only the first few.
function tableRows(table) {
  const rows = [...table.rows].filter((row) => !row.classList.contains("unmatched"));
  return rows.map((row) => [...row.cells].flatMap((cell) => [cellText(cell), ...Array(cell.colSpan - 1).fill("")]));
}

function wholeRows(columns) {
  const cells = columns.map(([name, values]) => [name, ...(values instanceof Series ? values.values : values)].map(exact));
  return cells[0].map((_, row) => cells.map((one) => one[row]));
}

// A rescaled indicator comes with its own figures beside it.
function chartRows({ lines }) {
  const columns = lines.flatMap(({ name, taken, series, band, band_name, source }) => [
    ...(band ?? []).map((end, at) => [`${band_name || name}, ${["lower", "upper"][at]} bound`, end.trimmed()]),
    [taken ?? name, series],
    ...(source ? [[`${source.name}, in its own units`, source.series]] : []),
  ]);
  const periods = new Map();
  columns.forEach(([, series], at) => {
    for (const period of series.periods) {
      const label = series.label(period);
      if (!periods.has(label)) periods.set(label, { first: period / series.perYear, values: [] });
      periods.get(label).values[at] = series.at(period);
    }
  });
  const ordered = [...periods].sort((one, other) => one[1].first - other[1].first);
  return [
    ["period", ...columns.map(([name]) => exact(name))],
    ...ordered.map(([label, { values }]) => [label, ...columns.map((_, at) => exact(values[at]))]),
  ];
}

const withForm = (rows, form) => (form ? rows.map((row, at) => [...row, at ? form : "form"]) : rows);

function delimited(rows, mark) {
  const quoted = (text) => (text.includes(mark) || /[";]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  return rows.map((row) => row.map(quoted).join(mark) + "\r\n").join("");
}

function tell(text) {
  byId("told").textContent = text;
  clearTimeout(tell.timer);
  tell.timer = setTimeout(() => (byId("told").textContent = ""), 4000);
}

async function copy(rows) {
  const text = delimited(rows, "\t");
  let copied = true;
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // A page that is served over plain HTTP has only the older way.
    const fill = (event) => {
      event.clipboardData.setData("text/plain", text);
      event.preventDefault();
    };
    addEventListener("copy", fill);
    copied = document.execCommand("copy");
    removeEventListener("copy", fill);
  }
  tell(copied ? `Copied ${(rows.length - 1).toLocaleString("en")} rows.` : "The browser refused to copy. Use CSV.");
}

// Long names are cut short, but never the form, nor the mark of a trial or a withdrawn release.
function save(address, { words, form }, extension) {
  const { run, standing } = document.body.dataset;
  const stem = words.filter(Boolean).join("-").replace(/[^\p{L}\p{N}_]+/gu, "-").slice(0, 80);
  const anchor = Object.assign(document.createElement("a"), { href: address });
  anchor.download = `${[stem, form, run, standing !== "release" && standing].filter(Boolean).join("-")}.${extension}`;
  anchor.click();
}

function saveCsv(rows, naming) {
  // With the byte-order mark, Excel keeps the accents.
  const address = URL.createObjectURL(new Blob(["\ufeff", delimited(rows, ",")], { type: "text/csv" }));
  save(address, naming, "csv");
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

// The chart as it is now zoomed, with what a reader needs to know once it has left the report.
function picture(chart, form) {
  const { name, scenario } = chart.closest("article").dataset;
  const [title, unit] = ["h4", ".unit"].map((part) => chart.parentElement.querySelector(part).textContent);
  const { width, height } = sizeOf(chart, chart.data, 1000);
  const caption = (text, yshift, font) => ({
    text: escaped(text), font, yshift, showarrow: false,
    xref: "paper", yref: "paper", x: 0, y: 1, xanchor: "left", yanchor: "bottom",
  });
  const annotations = [
    caption(`${name}: ${title}`, 44, { size: 17 }),
    caption([unit, form && `${form} form`, `scenario ${scenario}`].filter(Boolean).join(" · "), 25, { size: 13 }),
    caption(document.body.dataset.source, 7, { size: 11, color: "#59616b" }),
  ];
  const margin = { l: 16, r: 24, t: 84, b: 36 };
  const layout = { ...structuredClone(chart.layout), width, height: height + 180, margin, annotations };
  return { data: chart.data, layout };
}

async function savePicture(chart, naming) {
  const drawing = picture(chart, naming.form);
  const { width, height } = drawing.layout;
  save(await Plotly.toImage(drawing, { format: "png", width, height, scale: 2 }), naming, "png");
}

function headingOf(part) {
  for (let at = part; at; at = at.previousElementSibling || at.parentElement) {
    const heading = at.matches("h2, h3, summary") ? at : at.querySelector(":is(figcaption, .heading) > :is(h2, h4)");
    if (heading && (at.contains(part) || !at.matches("figure"))) return oneLine(heading.textContent);
  }
}

function addButtons(root) {
  for (const part of root.querySelectorAll("table, .chart")) {
    const holder = part.closest("figure");
    const block = blocksShown.get(holder) ?? { whole: JSON.parse(holder?.querySelector("script")?.textContent ?? null) };
    const isWhole = Boolean(block.whole);
    const form = block.hasEveryForm ? null : part.closest("[data-form]")?.dataset.form;
    const rows = () => withForm(block.chart ? chartRows(block.chart) : isWhole ? wholeRows(block.whole) : tableRows(part), form);
    const { name, scenario } = part.closest("article")?.dataset ?? {};
    const title = headingOf(part);
    const naming = { words: [name, scenario === "baseline" ? "" : scenario, title], form };
    const actions = [["Copy", () => copy(rows())], ["CSV", () => saveCsv(rows(), naming)]];
    if (block.chart) actions.push(["Picture", () => savePicture(part, naming)]);
    const bar = Object.assign(document.createElement("span"), { className: "take" });
    if (isWhole) bar.dataset.what = "whole series";
    for (const [text, action] of actions) {
      const button = Object.assign(document.createElement("button"), { type: "button", textContent: text, onclick: action });
      button.setAttribute("aria-label", `${text}: ${title}${isWhole ? ", whole series" : ""}`);
      bar.append(button);
    }
    if (holder) holder.querySelector("figcaption").append(bar);
    else (part.closest(".scroll") ?? part).before(bar);
  }
}

addButtons(document.querySelector("main"));
