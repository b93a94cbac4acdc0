// Turns a chart into Plotly's traces, as `core/charts.py` does, and fits it to the window or the paper.

// The buttons are named one by one, since Plotly's own set has one that uploads the chart.
const CONFIG = { displaylogo: false, modeBarButtons: [["resetScale2d"]], showTips: false };
const { palette: PALETTE, strokes: STROKES } = RUN.style;
const [BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY] = PALETTE.keys();
const PERIOD_FORMATS = { 1: "%Y", 4: "%YQ%q", 12: "%Y-%m" };
// A line through so few points, or through one, is hard to see without them.
const FEW = 6;
// Plotly reads tags, entities, TeX between dollars and %{templates} in any text that it draws.
const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", $: "&#36;", "{": "&#123;" };
const escaped = (text) => text.replace(/[&<>${]/g, (one) => ENTITIES[one]);

const shown = byId("shown");
const charts = () => shown.querySelectorAll(".chart");
// Plotly knows only calendar years. So a fiscal year is drawn as if it began in January, and renamed.
const monthOf = (period, perYear, late) => (perYear === 1 ? 12 * period : (period * 12) / perYear - late);
const firstDay = (month) => `${periodLabel(month, 12)}-01`;

// `more` may have a `band` with its `band_name`, and `joined`. A line's `source` is the line that
// it was rescaled from, and `taken` is its name in a file, if the legend's would not be clear there.
const line = (name, series, style = "solid", colour = null, more = {}) => ({ name, series, style, colour, ...more });

function figure(title, unit, lines, forecast = null, note = "", wide = false) {
  const chart = { title, unit, lines: lines.filter((one) => one?.series.hasValue), forecast };
  return { kind: "figure", chart, note, wide };
}

// A line for each scenario that leaves the baseline. Its colour is the same on every chart.
function scenarioLines(paths) {
  const styleOf = (scenario) => (scenario === 0 ? "solid" : ["dot", "dash"][scenario % 2]);
  return paths.flatMap((path, scenario) =>
    path && (scenario === 0 || !path.isSame(paths[0])) ? [line(RUN.scenarios[scenario], path, styleOf(scenario), scenario)] : [],
  );
}

function sameAsBaseline(paths, lines) {
  const same = RUN.scenarios.filter((name, at) => paths[at] && !lines.some((one) => one.name === name));
  return same.length ? `The same as the baseline: ${same.join(", ")}.` : "";
}

function* bandOf({ band, band_name, name }, colour) {
  if (!band) return;
  const [red, green, blue] = colour.match(/\w\w/g).map((part) => parseInt(part, 16));
  const edge = (end) => ({ type: "scatter", mode: "lines", line: { width: 0 }, showlegend: false, name: escaped(`${band_name || name}, ${end} bound`) });
  yield [band[0].trimmed(), edge("lower")];
  yield [band[1].trimmed(), { ...edge("upper"), fill: "tonexty", fillcolor: `rgba(${red},${green},${blue},0.16)` }];
}

// When the palette is used up, the next turn through it takes another pattern.
function* marksOf({ name, series, style, joined }, color, turn) {
  const named = { type: "scatter", name: escaped(name) };
  if (style === "bars") {
    yield [series, { ...named, type: "bar", marker: { color, pattern: { shape: ["", "/", ".", "x"][turn % 4] } } }];
  } else if (style === "markers" || style === "diamonds") {
    const shape = style === "diamonds" ? { symbol: "diamond-open", size: 11, line: { width: 2 } } : {};
    yield [series, { ...named, mode: "markers", marker: { color, ...shape } }];
  } else {
    const pattern = turn ? { dash: ["longdash", "dashdot", "dot"][turn % 3] } : {};
    const stroke = { ...named, mode: "lines", line: { color, ...STROKES[style], ...pattern } };
    const few = series.values.filter(isKnown).length <= FEW && style !== "steps";
    if (!joined) return yield [series, few ? { ...stroke, mode: "lines+markers" } : stroke];
    const marker = { color, symbol: style === "dot" ? "circle-open" : "circle", size: few ? 6 : 3 };
    yield [joined, { ...stroke, hoverinfo: "skip" }];
    yield [series, { ...named, mode: "markers", marker, showlegend: false }];
  }
}

function tracesOf(lines, late) {
  const hasBars = lines.some((one) => one.style === "bars");
  return lines.flatMap((one, position) => {
    const number = one.colour ?? (hasBars && one.style !== "bars" ? GREY : position);
    const colour = PALETTE[number % PALETTE.length];
    return [...bandOf(one, colour), ...marksOf(one, colour, Math.floor(number / PALETTE.length))].map(([series, trace]) => ({
      x: series.periods.map((period) => firstDay(monthOf(period, series.perYear, late))),
      y: Float64Array.from(series.values),
      // Each point is drawn at the middle of its period, so that frequencies line up.
      xperiod: `M${12 / series.perYear}`,
      legendgroup: String(position),
      ...trace,
    }));
  });
}

// For each label that Plotly writes between two months, the name that the tables have.
function fiscalNames(first, after, finest, late) {
  const names = [1, finest].flatMap((perYear) => {
    const [span, shift] = [new Series([], 0, perYear), perYear === 1 ? 0 : (late * perYear) / 12];
    const periods = range(Math.floor(first / 12 - 1) * perYear, Math.ceil(after / 12 + 1) * perYear);
    return periods.map((period) => [span.label(period), span.name(period + shift, late)]);
  });
  return Object.fromEntries(names);
}

function timeAxis(drawn, late) {
  const finest = Math.max(...drawn.map((one) => one.perYear));
  const first = Math.min(...drawn.map((one) => monthOf(one.start, one.perYear, late)));
  const after = Math.max(...drawn.map((one) => monthOf(one.end + 1, one.perYear, late)));
  const years = (after - first) / 12;
  const axis = { range: [firstDay(first), firstDay(after)], hoverformat: PERIOD_FORMATS[finest], dtick: undefined };
  if (late) axis.labelalias = fiscalNames(first, after, finest, late);
  if (years > 8) return axis;
  if (years > 3 || finest === 1) return { ...axis, dtick: "M12" };
  const months = Math.max(12 / finest, years <= 0.5 ? 1 : years <= 1.5 ? 3 : 6);
  return { ...axis, dtick: `M${months}`, tickformat: PERIOD_FORMATS[finest] };
}

function specOf({ lines, forecast, monthsLate: late = RUN.months_late }) {
  const layout = structuredClone(RUN.style.layout);
  const size = largest(lines.map((one) => largest(one.series.values)));
  Object.assign(layout.xaxis, timeAxis(lines.map((one) => one.joined ?? one.series), late));
  layout.yaxis.exponentformat = size > 1e-5 && size < 1e12 ? "none" : "e";
  layout.showlegend = lines.length > 1;
  const day = (period) => firstDay(monthOf(period, forecast.perYear, late));
  const shade = ({ start, end }) => ({ ...layout.shapes[0], x0: day(start), x1: day(end + 1) });
  layout.shapes = forecast?.length ? [shade(forecast)] : [];
  return { data: tracesOf(lines, late), layout };
}

// All are measured before any is drawn, so that the browser lays the page out once.
function drawCharts() {
  const specs = [...charts()].map((chart) => [chart, specOf(blocksShown.get(chart.parentElement).chart)]);
  for (const [chart, { data, layout }] of specs) Object.assign(layout, sizeOf(chart, data));
  for (const [chart, { data, layout }] of specs) Plotly.newPlot(chart, data, layout, CONFIG);
}

// Each further row of the legend adds its height, so that the plot keeps its own.
function sizeOf(chart, data, width = Math.max(chart.clientWidth, 200)) {
  const named = data.filter((trace) => trace.showlegend !== false);
  const entry = 50 + 7 * Math.max(0, ...named.map((trace) => trace.name.length));
  const rows = Math.ceil(named.length / Math.max(Math.floor(width / entry), 1));
  return { width, height: (chart.closest(".wide") ? 310 : 270) + 20 * rows };
}

function fit() {
  const sizes = [...charts()].map((chart) => [chart, sizeOf(chart, chart.data)]);
  for (const [chart, size] of sizes) {
    if (size.width !== chart.layout.width) Plotly.relayout(chart, size);
  }
}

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
