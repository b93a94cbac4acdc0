"use strict";
// Series and numbers, as `core/series.py`, `core/text.py` and `blocks.py` have them in Python.
// In all of these scripts users' text only ever moves as nodes or as textContent, never as markup.

const byId = (id) => document.getElementById(id);
const RUN = JSON.parse(byId("index").textContent);
const NOUNS = { 1: "year", 4: "quarter", 12: "month" };
const range = (first, stop) => Array.from({ length: Math.max(stop - first, 0) }, (_, at) => first + at);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const isKnown = (value) => !Number.isNaN(value);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;
const largest = (values) => values.reduce((most, value) => (Math.abs(value) > most ? Math.abs(value) : most), 0);

// Periods count from the start of 1970.
function periodLabel(ordinal, perYear) {
  const year = Math.floor(ordinal / perYear);
  const within = ordinal - year * perYear + 1;
  if (perYear === 1) return String(1970 + year);
  return perYear === 4 ? `${1970 + year}Q${within}` : `${1970 + year}-${String(within).padStart(2, "0")}`;
}

const monthName = (ordinal) => new Date(Date.UTC(1970, ordinal)).toLocaleDateString("en", { month: "long", year: "numeric", timeZone: "UTC" });

// By how many periods the project's year starts after the calendar's. Other periods are the calendar's.
const lateness = (coarse, fine) => (coarse === 1 && fine > 1 ? (RUN.months_late * fine) / 12 : 0);

const CONVERSIONS = { sum, average: mean, first: (values) => values[0], last: (values) => values.at(-1) };

// Values for consecutive periods from the ordinal `start`. NaN marks a missing one.
class Series {
  constructor(values, start, perYear) {
    Object.assign(this, { values, start, perYear, length: values.length, end: start + values.length - 1 });
  }

  get noun() {
    return NOUNS[this.perYear];
  }

  get periods() {
    return range(this.start, this.end + 1);
  }

  get hasValue() {
    return this.values.some(isKnown);
  }

  // Whether growth rates mean anything. They do not for a series that ever touches zero.
  get isPositive() {
    return !this.values.some((value) => value <= 0);
  }

  label(period) {
    return periodLabel(period, this.perYear);
  }

  // As published tables name it, in a year that starts so many months after the calendar's.
  name(period, monthsLate = RUN.months_late) {
    if (!monthsLate || this.perYear === 12) return this.label(period);
    const late = monthsLate / 3;
    const year = this.perYear === 1 ? period : Math.floor((period - late) / 4);
    const first = 1970 + year + Math.floor(monthsLate / 12);
    const name = monthsLate % 12 ? `${first}-${String(first + 1).slice(-2)}` : String(first);
    return this.perYear === 1 ? name : `${name} Q${period - late - 4 * year + 1}`;
  }

  at(period) {
    return this.values[period - this.start] ?? NaN;
  }

  map(change) {
    return new Series(this.values.map((value, at) => change(value, this.start + at)), this.start, this.perYear);
  }

  where(isKept) {
    return this.map((value, period) => (isKept(period) ? value : NaN)).trimmed();
  }

  window(first, last) {
    return new Series(range(first, last + 1).map((period) => this.at(period)), first, this.perYear);
  }

  since(first) {
    return this.window(Math.max(first, this.start), this.end);
  }

  trimmed() {
    const first = Math.max(this.values.findIndex(isKnown), 0);
    return this.window(this.start + first, this.start + this.values.findLastIndex(isKnown));
  }

  shifted(periods) {
    return new Series(this.values, this.start + periods, this.perYear);
  }

  // At a lower frequency. A period that is covered in part is left out.
  aggregate(perYear, conversion) {
    const size = this.perYear / perYear;
    if (size === 1) return this;
    const aligned = this.shifted(-lateness(perYear, this.perYear));
    const first = Math.floor(aligned.start / size);
    const convert = (one) => CONVERSIONS[conversion](aligned.window(one * size, (one + 1) * size - 1).values);
    return new Series(range(first, Math.floor(aligned.end / size) + 1).map(convert), first, perYear).trimmed();
  }

  // At a higher frequency, with each value in all the periods that it covers.
  repeated(perYear) {
    const size = perYear / this.perYear;
    const first = this.start * size + lateness(this.perYear, perYear);
    return new Series(this.values.flatMap((value) => Array(size).fill(value)), first, perYear);
  }

  // Growth in per cent, or else the change, over `lag` periods.
  movement(lag, inPerCent) {
    const moved = (now, then) => (!inPerCent ? now - then : then > 0 ? 100 * (now / then - 1) : NaN);
    return this.map((value, period) => moved(value, this.at(period - lag))).since(this.start + lag);
  }

  // Whether differences in this series are no more than the rounding of the arithmetic.
  isNoise(differences) {
    return largest(differences) <= 1e-11 * largest(this.values);
  }

  isSame(other) {
    if (other?.start !== this.start || other.length !== this.length) return false;
    return this.isNoise(this.values.map((value, at) => value - other.values[at]));
  }
}

// As Python prints it: a tie goes to the even digit, and what rounds to zero has no minus sign.
function fixed(value, decimals, signed = false) {
  if (!Number.isFinite(value)) return "-";
  const size = Math.abs(value);
  const tie = size.toFixed(decimals + 30).match(/^(.*[02468])\.?50{29}$/);
  const [whole, fraction] = (tie ? tie[1] : size.toFixed(decimals)).split(".");
  const digits = whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? `.${fraction}` : "");
  return (value < 0 && /[1-9]/.test(digits) ? "-" : signed ? "+" : "") + digits;
}

const isOfUsualSize = (size) => size >= 1e-4 && size < 1e15;
const decimalsFor = (size, digits) => Math.max(digits - 1 - Math.floor(Math.log10(size)), 0);

// At least so many significant digits, with thousands marked and no exponent if sensible.
function amount(value, digits = 6, signed = false) {
  if (!Number.isFinite(value)) return "-";
  if (value === 0) return "0";
  if (isOfUsualSize(Math.abs(value))) return fixed(value, decimalsFor(Math.abs(value), digits), signed);
  const text = Number(value.toPrecision(Math.min(digits, 3))).toExponential().replace(/e([+-])(\d)$/, "e$10$2");
  return signed && value > 0 ? `+${text}` : text;
}

// Numbers with the same decimals: those that give the largest so many significant digits.
function column(values, digits = 6, signed = false) {
  const size = largest(values);
  if (!isOfUsualSize(size)) return values.map((value) => amount(value, digits, signed));
  return values.map((value) => fixed(value, decimalsFor(size, digits), signed));
}

const perCents = (values) => values.map((value) => (Number.isFinite(value) ? `${fixed(value, 2, true)}%` : "-"));
const changes = (values) => column(values, 4, true);
const points = (values) => values.map((value) => fixed(value, 3, true));
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
