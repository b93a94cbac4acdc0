// Draws a family as a grid of its accounts in one period. Its choices are kept in the address.

// In per cent of the figure without it, or of the mean size if the account ever touches zero.
function shareOf(part, value) {
  const size = mean(value.values.map(Math.abs));
  return part.map((one, period) => (one === 0 ? 0 : (100 * one) / (value.isPositive ? value.at(period) - one : size)));
}

const growthOver = (lag) => (own, account) =>
  own.value.isPositive && !account.price_steps ? own.value.movement(lag(own.value), true) : null;
const SHARE_NOTE = "For an account that reaches zero or below, it is in per cent of the account's mean size.";

// What a grid can be coloured by. `of` gives a series in per cent, or null if an account has none.
const MEASURES = {
  growth: {
    title: (noun) => `Growth on the ${noun} before`,
    of: growthOver(() => 1),
    note: "A dot marks an account that has no growth rates, such as one that reaches zero.",
  },
  year: {
    title: () => "Growth on a year earlier",
    of: growthOver((value) => value.perYear),
    note: "A dot marks an account that has no growth rates, such as one that reaches zero.",
  },
  revision: {
    title: () => "Revision",
    of: ({ move, value }) => move && shareOf(move.change, value),
    note: `It is the change since the run that this one is compared with. A dot marks an account or a period with none. ${SHARE_NOTE}`,
    isSparse: true,
  },
  adjustment: {
    title: () => "Adjustment",
    of: ({ adjustment, value }) => adjustment && shareOf(adjustment, value),
    note: `It is what reconciliation added. A dot marks an account that is derived, or is in no identity. ${SHARE_NOTE}`,
    isSparse: true,
  },
};
const GRID_PERIODS = 12;

// `options` are pairs of a value and its text. One that the address does not name is `usual`.
function gridChoice(view, key, title, options, usual = options[0][0]) {
  const name = `grid.${key}`;
  const value = options.some(([one]) => one === view.grid[name]) ? view.grid[name] : usual;
  const entries = options.map(([one, text]) => element("option", { value: one, selected: one === value }, text));
  const text = options.find(([one]) => one === value)[1];
  return { value, text, label: options.length > 1 && element("label", {}, `${title} `, element("select", { name }, entries)) };
}

// An account that is left out, or is not in these prices, gives null.
async function gridCell(name, basis, measure, view) {
  const page = pageOf(basis === "value" ? name : basesOf(pageOf(name))[basis]);
  const account = page && under((await contentOf(page)).account, view.scenario);
  const own = account?.forms[view.form];
  return own ? { page, own, series: measure.of(own, account) } : null;
}

// The newest period that rests on data; or, for revisions and adjustments, the one with the most.
function usualPeriod(cells, periods, measure) {
  const newest = cells.reduce((last, { own }) => Math.max(last, lastInformed(own)), periods[0]);
  if (!measure.isSparse) return newest;
  const sizes = periods.map((period) => sum(cells.map(({ series }) => Math.abs(series?.at(period) || 0))));
  return largest(sizes) ? periods[sizes.lastIndexOf(largest(sizes))] : newest;
}

// Blue for a rise and red for a fall. The strongest colour starts at `full`.
function gridElement(cell, period, full) {
  if (!cell) return element("td", { class: "n" });
  const value = cell.series?.at(period) ?? NaN;
  const reason = cell.own.overridden[cell.own.value.label(period)];
  const anchor = link(cell.page.name);
  anchor.textContent = Number.isFinite(value) ? fixed(value, full < 1 ? 2 : 1, true) : "·";
  anchor.title = sentences(`${cell.page.name}: ${amount(cell.own.value.at(period))}.`, reason && `Overridden: ${reason}`);
  const strength = Math.round(160 * Math.min(Math.abs(value) / full || 0, 1)).toString(16).padStart(2, "0");
  const style = strength !== "00" && `background: ${PALETTE[value > 0 ? BLUE : RED]}${strength}`;
  return element("td", { class: reason ? "n overridden-cell" : "n", style }, anchor);
}

// `columns` are pairs of a header and its depth. `rows` have a cell and its period for each.
function gridTable(down, columns, rows, full) {
  const isTotal = (members, at) => members[at + 1]?.at(-1) > members[at].at(-1);
  const isLong = columns.some(([text]) => text.length > 7);
  const header = ([text], at) => element("th", { scope: "col", title: text, class: isTotal(columns, at) && "total" }, element("span", { class: isLong && "turned" }, text));
  const body = down.members.map(([, label, depth], at) => {
    const head = element("th", { scope: "row", title: label, class: isTotal(down.members, at) && "total", style: `padding-left: ${depth}em` }, label);
    return element("tr", {}, head, rows[at].map(([cell, period]) => gridElement(cell, period, full)));
  });
  const head = element("thead", {}, element("tr", {}, element("th", {}, down.label), columns.map(header)));
  return element("div", { class: "scroll" }, element("table", { class: "grid" }, head, element("tbody", {}, body)));
}

// The first classification runs down, and the second across, or else the periods do. Of any
// further one, the reader chooses a member.
async function familySections(name, [down, across, ...further], view) {
  const slices = further.map((axis) => gridChoice(view, `member.${axis.name}`, capitalised(axis.label), axis.members));
  const accountOf = (...members) => [name, ...members, ...slices.map((one) => one.value)].join(".");
  const names = down.members.map(([row]) => (across ? across.members.map(([one]) => accountOf(row, one)) : [accountOf(row)]));
  const known = new Set(["value", ...names.flat().flatMap((one) => Object.keys(basesOf(pageOf(one))))]);
  const basis = gridChoice(view, "prices", "Prices", [...known].map((one) => [one, BASES[one]]));
  const colour = gridChoice(view, "colour", "Colour by", Object.entries(MEASURES).map(([key, one]) => [key, one.title("period").toLowerCase()]));
  const measure = MEASURES[colour.value];
  const cells = await Promise.all(names.map((row) => Promise.all(row.map((one) => gridCell(one, basis.value, measure, view)))));
  const found = cells.flat().filter(Boolean);
  const menus = (...more) => element("div", { class: "choices" }, [colour, ...more, basis, ...slices].map((one) => one.label));
  if (!found.length) return [{ title: "Grid", blocks: [{ title: "No account has estimates here", body: menus() }] }];

  const spans = found.map(({ own }) => own.value);
  const [span] = spans;
  const periods = range(Math.min(...spans.map((one) => one.start)), Math.max(...spans.map((one) => one.end)) + 1);
  const labels = periods.map((one) => [span.label(one), span.name(one)]).toReversed();
  const chosen = gridChoice(view, "period", capitalised(span.noun), labels, span.label(usualPeriod(found, periods, measure)));
  const last = periods.find((one) => span.label(one) === chosen.value);
  const recent = periods.filter((one) => one <= last).slice(-GRID_PERIODS);
  const rows = cells.map((row) => (across ? row.map((cell) => [cell, last]) : recent.map((period) => [row[0], period])));
  const columns = across ? across.members.map(([, label, depth]) => [label, depth]) : recent.map((one) => [span.name(one), 0]);
  // One wild cell must not make all the others pale.
  const sizes = rows.flat().map(([cell, period]) => Math.abs(cell?.series?.at(period))).filter((size) => size > 1e-9);
  const full = Math.max(sizes.sort((one, other) => one - other)[Math.floor(0.95 * sizes.length)] ?? 0, 0.01);
  const title = [`${measure.title(span.noun)}, ${across ? "in" : "to"} ${span.name(last)}`, known.size > 1 && basis.text, ...slices.map((one) => one.text)];
  const note = sentences(
    `In per cent. Blue is above zero and red below; the colour is strongest from ${amount(full, 2)}.`,
    measure.note,
    "An empty cell has no estimates, and a framed one is overridden. Choose a cell to open its page.",
  );
  const body = [menus(chosen), gridTable(down, columns, rows, full)];
  return [{ title: "Grid", blocks: [{ title: title.filter(Boolean).join(" · "), body, note, wide: true }] }];
}
