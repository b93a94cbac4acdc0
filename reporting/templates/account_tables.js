// An account's figures as tables: its periods, its years, and its forms and scenarios.
// `account` is what `account_page.py` stores for one scenario, and `own` its part for one form.

const FORECAST = RUN.statuses.indexOf("forecast");
const PRICE_STEPS =
  "It rests on previous-year prices, which change each year, so it has no growth rates. A chained volume has them.";

// The last period that rests on data.
function lastInformed({ status }) {
  return status.periods.findLast((period) => status.at(period) !== FORECAST) ?? status.end;
}

// The lower and the upper bounds of a series, from how far they lie below and above it.
const around = (centre, margins) => margins.map((margin, at) => centre.map((one, period) => one + (at ? 1 : -1) * margin.at(period)));
const levelBounds = (own) => around(own.value, own.margins);
const growthBounds = (own) => own.growth_margins && around(own.value.movement(1, true), own.growth_margins);

function newestPeriods(own) {
  const newest = lastInformed(own);
  return range(Math.max(newest - 4, own.value.start), Math.min(newest + 9, own.value.end + 1));
}

function latestTable(account, own) {
  const { value, status } = own;
  const hasGrowth = !account.price_steps;
  const columns = [
    marked("estimate", value, own.overridden),
    bounds("95% bounds", ...levelBounds(own)),
    hasGrowth && moves(`on ${value.noun}`, value, 1),
    own.growth_margins && bounds("bounds of growth", ...growthBounds(own), perCents),
    hasGrowth && moves("on year", value, value.perYear),
    numbers("std. error", own.standard_error, (values) => column(values, 3)),
    own.move && numbers("revised", own.move.change, (values) => column(values, 3, true)),
    words("status", (period) => RUN.statuses[status.at(period)]),
  ];
  const more = { note: hasGrowth ? "" : PRICE_STEPS, wide: true };
  return periodTable(`Latest ${value.noun}s`, value, newestPeriods(own), columns, more);
}

// `paths` are pairs of a form and its estimates.
function formsTable(account, own, paths) {
  const { value } = own;
  const periods = value.periods.filter((period) => period <= lastInformed(own)).slice(-8);
  const levels = (suffix) => paths.map(([form, path]) => numbers(form + suffix, path));
  if (account.price_steps) return periodTable(`${capitalised(value.noun)}s in each form`, value, periods, levels(""));
  const growth = paths.map(([form, path]) => moves(form, path, 1));
  return periodTable(`On the ${value.noun} before, in each form`, value, periods, growth, { unseen: levels(", level") });
}

// `paths` are pairs of a scenario and its estimates.
function scenariosTable(account, own, paths) {
  const { noun } = own.value;
  const unseen = account.price_steps ? [] : paths.map(([name, path]) => moves(`${name}, on ${noun}`, path, 1));
  const levels = paths.map(([name, path]) => numbers(name, path));
  return periodTable(`${capitalised(noun)}s under each scenario`, own.value, newestPeriods(own), levels, { unseen });
}

// By how many months an account's own year starts after the calendar's.
const ownMonthsLate = (account, perYear) => RUN.months_late + (12 * account.offset) / perYear;

function yearTotals(account, own) {
  const totals = own.years ?? own.value.shifted(-account.offset).aggregate(1, account.conversion);
  return totals.hasValue ? totals : null;
}

// The years as the estimates give them, beside what was published or forecast for them.
function yearsTable(account, own) {
  const totals = yearTotals(account, own);
  if (!totals) return null;
  const columns = [marked("estimate", totals, own.overridden), !account.price_steps && moves("on year", totals, 1)];
  let note = own.years_by_formula ? "A year is the formula of annual figures." : "";
  if (account.annual?.value.perYear === 1) {
    const { value, lower, upper } = account.annual;
    const given = value.where((year) => !isKnown(lower.at(year)));
    columns.push(numbers("published", given), bounds("95% interval", lower, upper));
    if (account.identities.length && lower.hasValue) {
      note = "The interval is that of the account's own forecast, before reconciliation.";
    }
  }
  const { perYear } = own.value;
  const monthsLate = ownMonthsLate(account, perYear);
  if (monthsLate) {
    const [first, last] = [0, 11].map((at) => monthName(12 * totals.end + monthsLate + at));
    note = sentences(`The year ${totals.name(totals.end, monthsLate)} runs from ${first} to ${last}.`, note);
  }
  return periodTable(monthsLate ? "Fiscal years" : "Years", totals, lastPeriods(totals, 7), columns, { note, monthsLate });
}

// `totals` are pairs of a scenario and its years.
function scenarioYearsTable(account, totals, perYear) {
  if (!totals.length) return null;
  const [[, span]] = totals;
  const monthsLate = ownMonthsLate(account, perYear);
  const levels = (suffix) => totals.map(([name, years]) => numbers(name + suffix, years));
  if (account.price_steps || !totals.every(([, years]) => years.isPositive)) {
    return periodTable("Years under each scenario", span, lastPeriods(span, 4), levels(""), { monthsLate });
  }
  const growth = totals.map(([name, years]) => moves(name, years, 1));
  return periodTable("Annual growth under each scenario", span, lastPeriods(span, 4), growth, { unseen: levels(", level"), monthsLate });
}
