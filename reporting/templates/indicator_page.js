// Draws the page of an indicator, from what `indicator_page.py` stores.

const SIGNAL_STATUSES = ["backcast", "observed", "filled", "forecast"];

class IndicatorPage {
  constructor(variants, scenario) {
    this.variants = variants;
    this.own = under(variants, scenario);
    this.value = this.own.signals.value;
    this.observed = this.withStatus("observed", "filled");
    this.ahead = this.value.since(this.observed.end + 1);
    this.recent = this.observed.end + 1 - 3 * this.value.perYear;
  }

  sections() {
    return [
      section("Forecasts and trend", this.history(), this.forecasts(), this.trends(), this.table()),
      section("Corrections and definitions", this.own.own_work),
      section("Target", this.own.target),
      section("Inertia", this.own.inertia),
      section("Model", this.own.model),
    ];
  }

  statusAt(period) {
    return SIGNAL_STATUSES[this.own.status.at(period)];
  }

  withStatus(...wanted) {
    return this.value.where((period) => wanted.includes(this.statusAt(period)));
  }

  history() {
    const lines = [
      line("observed", this.observed, "thin", GREY),
      line("trend", this.own.signals.trend, "solid", BLUE),
      line("outlier", this.value.where((period) => this.own.outliers.includes(period)), "markers", RED),
      line("gap filled", this.withStatus("filled"), "markers", GREEN),
      line("backcast", this.withStatus("backcast"), "dot", ORANGE),
      overriddenLine(this.value, this.own.overridden),
    ];
    return figure("Series and trend", this.own.unit, lines, this.ahead, "", true);
  }

  forecasts() {
    const { free, free_lower, free_upper, value, lower, upper } = this.own.forecasts;
    if (!value) return null;
    const isRestricted = !(free.isSame(value) && free_upper.isSame(upper));
    const lines = [
      line("observed", this.observed.since(this.recent), "solid", GREY),
      line("free forecast", free, "dash", BLUE, { band: [free_lower, free_upper] }),
      isRestricted ? line("restricted forecast", value, "solid", RED, { band: [lower, upper] }) : null,
    ];
    const title = isRestricted ? "Free and restricted forecasts" : "Free forecast";
    return figure(title, this.own.unit, lines, null, "Shaded: 95% intervals.");
  }

  trends() {
    const paths = RUN.scenarios.map((_, scenario) => under(this.variants, scenario)?.signals.trend.since(this.recent));
    const lines = scenarioLines(paths);
    const note = sentences(lines.length > 1 && "A restriction moves the trend's last observed periods too.", sameAsBaseline(paths, lines));
    const title = paths.filter(Boolean).length > 1 ? "Trend under each scenario" : "Recent trend";
    return figure(title, this.own.unit, lines, this.ahead, note);
  }

  table() {
    const { value, observed, own } = this;
    const columns = [
      marked("value", value, own.overridden),
      moves("on year", value, value.perYear),
      numbers("adjusted", own.signals.adjusted),
      numbers("trend", own.signals.trend),
      words("status", (period) => this.statusAt(period)),
    ];
    const periods = range(Math.max(observed.end - 5, value.start), Math.min(observed.end + 4, value.end + 1));
    return periodTable(`Latest ${value.noun}s`, value, periods, columns);
  }
}
