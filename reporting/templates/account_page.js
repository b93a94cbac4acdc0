// Draws the page of an account, from what `account_page.py` stores.

const STATUS_MARKS = [["solid", BLUE], ["solid", RED], ["dot", RED]];
const INDICATOR_COLOURS = [GREEN, PURPLE, ORANGE, SKY];
const RECENT_YEARS = 8;

// To the account's mean; and where either touches zero, to its spread as well.
function rescaled(signal, value) {
  const known = signal.periods.filter((period) => isKnown(signal.at(period)));
  const [own, target] = [signal, value].map((series) => known.map((period) => series.at(period)));
  const [ownMean, targetMean] = [mean(own), mean(target)];
  if (signal.isPositive && value.isPositive) return signal.map((one) => one * (targetMean / ownMean));
  const spread = (values, centre) => Math.sqrt(mean(values.map((one) => (one - centre) ** 2)));
  const slope = spread(own, ownMean) ? spread(target, targetMean) / spread(own, ownMean) : 0;
  return signal.map((one) => targetMean + slope * (one - ownMean));
}

class AccountPage {
  // `scenario` and `form` are numbers. `indicators` maps the names of those followed to their content.
  constructor(content, scenario, form, indicators) {
    Object.assign(this, { content, scenario, form });
    this.account = under(content.account, scenario);
    this.own = this.account.forms[form];
    this.value = this.own.value;
    this.unit = this.account.unit;
    this.recent = this.value.end + 1 - RECENT_YEARS * this.value.perYear;
    const isInformed = this.own.status.values.some((status) => status !== FORECAST);
    this.forecast = isInformed ? this.value.since(lastInformed(this.own) + 1) : this.value;
    this.signals = this.own.signals.slice(0, INDICATOR_COLOURS.length).flatMap((one) => this.followed(indicators, ...one));
  }

  // What the account follows of an indicator, over its own periods.
  followed(indicators, name, signal, conversion) {
    const series = under(indicators.get(name)?.indicator, this.scenario)?.signals[signal === "raw" ? "value" : signal];
    if (!series) return [];
    const { start, end, perYear } = this.value;
    const label = signal === "raw" ? name : `${name} (${signal.replace("_", " ")})`;
    return [line(label, series.aggregate(perYear, conversion).window(start, end))];
  }

  sections() {
    const { account, own, value } = this;
    const growth = account.price_steps ? [] : [this.growth(1, `the ${value.noun} before`), this.growth(value.perYear, "a year earlier")];
    const isModelled = under(this.content.indicator, this.scenario);
    return [
      section("Estimates", this.levels(), growth, latestTable(account, own), yearsTable(account, own), account.screening),
      section("Contributions", own.contributions),
      section("Judgement and definitions", own.own_work),
      section("Forms", this.forms()),
      section("Scenarios", this.scenarios()),
      section("Revisions", revisionBlocks(own, this.unit)),
      section("Method and fit", own.method, this.ratios(), own.consistency, account.terms, own.tests, account.evidence),
      section("Reconciliation", this.reconciliation()),
      ...(isModelled ? new IndicatorPage(this.content.indicator, this.scenario).sections() : []),
      section("Settings", account.settings),
    ];
  }

  // A line for each status. The step between two is drawn as the less firm one. The first line
  // carries the bounds of them all, unless the run is older than bounds.
  byStatus(series, band) {
    const statusAt = (period) => (period >= series.start ? this.own.status.at(period) : NaN);
    const lines = RUN.statuses.map((name, status) => {
      const isOwn = (period) => statusAt(period) === status;
      const isJoined = (period) => isOwn(period) || (statusAt(period) < status && (isOwn(period - 1) || isOwn(period + 1)));
      return line(name, series.where(isOwn), ...STATUS_MARKS[status], { joined: status ? series.where(isJoined) : null });
    });
    const drawn = lines.filter((one) => one.series.hasValue);
    if (drawn.length && band?.some((end) => end.hasValue)) {
      Object.assign(drawn[0], { band: band.map((end) => end.since(series.start)), band_name: "95% interval" });
    }
    return drawn;
  }

  publishedPerPeriod() {
    const { annual, conversion, offset } = this.account;
    if (!annual || !["sum", "average"].includes(conversion)) return null;
    const figures = annual.value.window(annual.value.start, annual.value.start + annual.published - 1);
    const size = conversion === "sum" ? this.value.perYear / figures.perYear : 1;
    const shares = figures.map((one) => one / size).repeated(this.value.perYear).shifted(offset);
    const taken = `published figures, as an even share for each ${this.value.noun}`;
    return shares.length ? line("published figures", shares, "steps", GREY, { taken }) : null;
  }

  levels() {
    const { value, own, signals } = this;
    const [estimates, published] = [this.byStatus(value, levelBounds(own)), this.publishedPerPeriod()];
    const indicators = signals.map((source, at) =>
      line(`${source.name}, rescaled`, rescaled(source.series, value), "thin", INDICATOR_COLOURS[at], { source }),
    );
    const note = sentences(
      estimates[0]?.band && "The band is the 95% interval.",
      signals.length && "Indicators are rescaled to the account's level.",
      own.signals.length > INDICATOR_COLOURS.length && `The first ${INDICATOR_COLOURS.length} of them are drawn.`,
      published && `Each published figure is drawn as an even share for each ${value.noun}.`,
    );
    const title = ["Level", "Level against the indicator"][signals.length] ?? "Level against the indicators";
    const lines = [...estimates, published, ...indicators, overriddenLine(value, own.overridden)];
    return figure(title, this.unit, lines, this.forecast, note, true);
  }

  growth(lag, base) {
    const { value, own } = this;
    const rates = value.isPositive;
    const moved = (series) => series.movement(lag, rates).since(this.recent);
    const indicators = this.signals.map(({ name, series }, at) => {
      const [label, comparable] = rates && series.isPositive ? [name, series] : [`${name}, rescaled`, rescaled(series, value)];
      return line(label, moved(comparable), "thin", INDICATOR_COLOURS[at]);
    });
    const band = lag === 1 ? growthBounds(own) : null;
    const lines = [...this.byStatus(moved(value), band), ...indicators, overriddenLine(moved(value), own.overridden)];
    if (rates) return figure(`Growth on ${base}`, "per cent", lines, this.forecast);
    const note = "The account reaches zero or below, so growth rates have no meaning.";
    return figure(`Change on ${base}`, this.unit, lines, this.forecast, note);
  }

  forms() {
    const paths = this.account.forms.flatMap((one, form) => (one ? [[RUN.forms[form], one.value]] : []));
    if (paths.length < 2) return [];
    const lines = paths.map(([form, path]) => line(form, path.since(this.recent)));
    const blocks = [figure("Level in each form", this.unit, lines, this.forecast), formsTable(this.account, this.own, paths)];
    return blocks.map((block) => ({ ...block, hasEveryForm: true }));
  }

  scenarios() {
    const accounts = RUN.scenarios.map((_, scenario) => under(this.content.account, scenario));
    const paths = accounts.map((account) => account?.forms[this.form]?.value);
    const apart = scenarioLines(paths);
    if (apart.length < 2) return [];
    const { perYear } = this.value;
    const rates = paths.every((path) => !path || path.isPositive);
    const lines = (change) => apart.map((one) => ({ ...one, series: change(one.series).since(lastInformed(this.own) - 3 * perYear) }));
    const title = `${rates ? "Growth" : "Change"} on a year earlier under each scenario`;
    const moved = figure(title, rates ? "per cent" : this.unit, lines((path) => path.movement(perYear, rates)), this.forecast);
    const totals = apart.map(({ name }) => {
      const account = accounts[RUN.scenarios.indexOf(name)];
      return [name, yearTotals(account, account.forms[this.form])];
    });
    return [
      figure("Level under each scenario", this.unit, lines((path) => path), this.forecast, sameAsBaseline(paths, apart)),
      !this.account.price_steps && moved,
      scenariosTable(this.account, this.own, apart.map(({ name, series }) => [name, series])),
      scenarioYearsTable(this.account, totals.filter(([, years]) => years), perYear),
    ];
  }

  ratios() {
    const { ratios, annual } = this.account;
    if (!ratios) return null;
    const last = annual.value.start + annual.published - 1;
    const lines = [
      line("published", ratios.window(ratios.start, last), "solid", BLUE),
      line("forecast", ratios.since(last + 1), "dot", RED, { joined: ratios.since(last) }),
    ];
    const note = sentences(
      "A steady or smoothly drifting ratio means that the indicator tracks the account.",
      this.own.signals.length > 1 && "Here the indicator is the method's combination of several.",
    );
    const block = figure("Benchmark-to-indicator ratio", "account ÷ indicator", lines, null, note);
    if (ratios.perYear === 1) block.chart.monthsLate = ownMonthsLate(this.account, this.value.perYear);
    return block;
  }

  reconciliation() {
    const { adjustment } = this.own;
    if (!adjustment) return [];
    const pairs = this.account.identities.flatMap(([text, name]) => [["Identity", text], ["Its gap, and who took it", [name, null, "identity"]]]);
    const told = (title, text) => facts("Identities", [...pairs, [title, text]]);
    if (!adjustment.hasValue) return [told("Adjustments", "none: the account is derived through the identities")];
    if (this.value.isNoise(adjustment.values)) return [told("Adjustments", "none")];
    const [period] = largestPeriods(adjustment, 1);
    const note = `What was added to each ${adjustment.noun} so that the identities hold.`;
    return [
      figure("Adjustments", this.unit, [line("adjustment", adjustment, "bars")], null, note),
      told("Largest adjustment", `${amount(adjustment.at(period), 4, true)} in ${adjustment.name(period)}`),
    ];
  }
}
