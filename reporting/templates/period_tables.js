// Tables that show a few periods, and carry the whole series for the reader to take out.
// A column gives its `texts` for some periods, and its `whole` as pairs of a name and a function.

const unitOf = (format) => (format === perCents ? " (%)" : "");

function numbers(header, series, format = column) {
  return {
    header,
    texts: (periods) => format(periods.map((period) => series.at(period))),
    whole: series.hasValue ? [[header + unitOf(format), (period) => series.at(period)]] : [],
  };
}

// Growth or, for a series that ever touches zero, the change.
function moves(header, series, lag) {
  return numbers(header, series.movement(lag, series.isPositive), series.isPositive ? perCents : changes);
}

// One column on the page, and two when taken out.
function bounds(header, lower, upper, format = column) {
  function texts(periods) {
    const ends = format([lower, upper].flatMap((end) => periods.map((period) => end.at(period))));
    const text = (period, at) => (lower.at(period) === upper.at(period) ? "exact" : `${ends[at]} to ${ends[at + periods.length]}`);
    return periods.map((period, at) => (ends[at] === "-" ? "-" : text(period, at)));
  }
  const whole = [numbers(`${header}, lower`, lower, format), numbers(`${header}, upper`, upper, format)];
  return { header, texts, whole: whole.flatMap((end) => end.whole) };
}

const words = (header, wordFor) => ({ header, texts: (periods) => periods.map(wordFor), whole: [[header, wordFor]] });

// Numbers with a mark on those that are `overridden`, which gives the reasons by period.
function marked(header, series, overridden) {
  const own = numbers(header, series);
  const reason = (period) => overridden[series.label(period)] ?? "";
  if (!series.periods.some(reason)) return own;
  const mark = (text, period) => (reason(period) ? { text, override: reason(period) } : text);
  const texts = (periods) => own.texts(periods).map((text, at) => mark(text, periods[at]));
  return { header, texts, whole: [...own.whole, ["override", reason]] };
}

const overriddenLine = (series, overridden) =>
  line("overridden", series.where((period) => series.label(period) in overridden), "diamonds", GREY);

const lastPeriods = (span, count) => span.periods.slice(-count);

// So many periods with the largest values that are not zero, in order of time.
function largestPeriods(series, count) {
  const size = (period) => Math.abs(series.at(period));
  const ranked = series.periods.filter(size).sort((one, other) => size(other) - size(one));
  return ranked.slice(0, count).sort((one, other) => one - other);
}

// With the rows of some `periods` of `span`. Columns that are `unseen` are only taken out.
function periodTable(title, span, periods, columns, { unseen = [], monthsLate, ...more } = {}) {
  const texts = (shown) => shown.map((period) => span.name(period, monthsLate));
  const all = [{ ...words(span.noun, (period) => span.label(period)), texts }, ...columns.filter(Boolean)];
  const filled = all.map((one) => [one.header, one.texts(periods)]).filter(([, texts]) => texts.some((text) => text !== "-"));
  return {
    kind: "table",
    title,
    headers: filled.map(([header]) => header),
    rows: periods.map((_, row) => filled.map(([, texts]) => texts[row])),
    numeric: [1, Infinity],
    whole: [...all, ...unseen].flatMap((one) => one.whole).map(([name, cell]) => [name, span.periods.map((period) => cell(period))]),
    ...more,
  };
}
