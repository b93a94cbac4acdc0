"use strict";
// Shows one series' page at a time, draws its charts, and searches the lists.
// Users' text only ever moves as nodes or as textContent, never as markup.

const LISTED = 20;
// The buttons are named one by one, since Plotly's own set has one that uploads the chart.
const CONFIG = { displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]], showTips: false };

const byId = (id) => document.getElementById(id);
const [series, scenario, shown, search] = ["series", "scenario", "shown", "search"].map(byId);
const charts = () => shown.querySelectorAll(".chart");

function article(number) {
  const element = document.createElement("article");
  const own = byId(`page-${number}-${scenario.value}`);
  for (const part of [byId(`page-${number}`), own || byId(`page-${number}-0`)]) {
    element.append(part.content.cloneNode(true));
  }
  const note = element.querySelector(".scenario");
  if (note) {
    const name = scenario.selectedOptions[0].textContent;
    note.textContent = `Scenario: ${name}${own ? "" : ", which leaves it as in the baseline"}.`;
  }
  return element;
}

function show() {
  charts().forEach((chart) => Plotly.purge(chart));
  const every = [...series.querySelectorAll("optgroup option")].map((option) => option.value);
  shown.replaceChildren(...every.filter((one) => [one, "all"].includes(series.value)).map(article));
  for (const chart of charts()) {
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    Plotly.newPlot(chart, data, { ...layout, ...sizeOf(chart) }, CONFIG);
  }
}

function sizeOf(chart) {
  const width = Math.max(chart.clientWidth, 200);
  // A narrow chart stacks its legend, which needs the room.
  return { width, height: width < 420 || chart.closest(".wide") ? 330 : 290 };
}

function fit() {
  const sizes = [...charts()].map((chart) => [chart, sizeOf(chart)]);
  for (const [chart, size] of sizes) {
    if (size.width !== chart.layout.width) Plotly.relayout(chart, size);
  }
}

function follow() {
  const match = /^#series-(\d+)$/.exec(location.hash);
  const known = match && byId(`page-${match[1]}`);
  if (known) series.value = match[1];
  if (known || !shown.firstChild) show();
  if (known) byId("detail").scrollIntoView();
}

function filter(table, limit) {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  let found = 0;
  for (const row of table.tBodies[0].rows) {
    const text = words.length ? [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase() : "";
    row.hidden = !words.every((word) => text.includes(word)) || ++found > limit;
  }
  const more = table.parentElement.nextElementSibling;
  more.hidden = found > 0 && found <= limit;
  more.firstChild.textContent = found ? `The first ${limit} of ${found.toLocaleString("en")}.` : "None matches.";
  more.lastChild.hidden = !found;
  more.lastChild.onclick = () => filter(table, Infinity);
}

const filterAll = () => document.querySelectorAll("table.list").forEach((table) => filter(table, LISTED));

search.addEventListener("input", filterAll);
scenario.addEventListener("change", show);
series.addEventListener("change", () => {
  history.replaceState(null, "", `#series-${series.value}`);
  show();
  byId("detail").scrollIntoView();
});
// A link to the page that is already in the address changes no hash.
addEventListener("click", (event) => event.target.hash === location.hash && follow());
addEventListener("hashchange", follow);
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(fit, 100);
});
// Charts are drawn in pixels, so they are fitted to the paper before it is laid out.
addEventListener("beforeprint", () => {
  shown.classList.add("paper");
  fit();
});
addEventListener("afterprint", () => {
  shown.classList.remove("paper");
  fit();
});
filterAll();
follow();
