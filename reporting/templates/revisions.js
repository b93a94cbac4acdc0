// An account's revisions by cause, from what `revisions.py` stores.

function revisionBlocks({ value, move }, unit) {
  if (!move) return [];
  const now = value.window(move.change.start, move.change.end);
  const old = now.map((one, period) => one - move.change.at(period));
  const causes = move.causes.map(([name, colour, level, growth]) => ({ name, colour, level, growth }));
  return [revisionChart(move, causes, unit), revisionTable(move, causes, old, now), growthTable(move, causes, old, now)];
}

const ifPublished = (series, move) => series.map((one, period) => (period - series.start < move.published ? one || 0 : 0));

// The chart starts where the revisions become visible, so that its bars can be read.
function revisionChart({ change, merged, published }, causes, unit) {
  const sizes = change.map((one, period) => largest([one, ...causes.map(({ level }) => level.at(period))])).values;
  const visible = sizes.findIndex((size) => size > largest(sizes) / 20);
  const skipped = Math.max(Math.min(visible - change.perYear, change.length - 4 * change.perYear), 0);
  const lines = causes.map(({ name, level, colour }) => line(name, level.since(change.start + skipped), "bars", colour));
  if (causes.length > 1) lines.push(line("total", change.since(change.start + skipped), "markers"));
  const [most, forecast] = [largest(change.values.slice(0, skipped)), change.since(change.start + published)];
  const note = sentences(
    "New less old.",
    causes.length === 1 && `All of it comes from the ${causes[0].name}.`,
    most && `Earlier ${change.noun}s moved by ${amount(most, 2)} at most.`,
    ...merged.map((cause) => `The ${cause} could not be changed alone, and count with the next cause.`),
    forecast.length && `The shaded ${change.noun}s were forecasts then.`,
  );
  return figure("Revisions by cause", unit, lines, forecast, note);
}

// Forecasts are shown only if nothing else moved.
function revisionTable(move, causes, old, now) {
  const published = ifPublished(move.change, move);
  const columns = [
    numbers("old", old),
    numbers("new", now),
    numbers("revision", move.change, changes),
    ...causes.map(({ name, level }) => numbers(name, level, changes)),
    words("old status", (period) => RUN.statuses[move.status.at(period)]),
  ];
  const periods = largestPeriods(now.isNoise(published.values) ? move.change : published, 8);
  return periodTable("Largest revisions", now, periods, columns);
}

// In percentage points, for the periods that were published. Otherwise, and for noise, it is 0.
function growthRevisions(move, old, now) {
  const [before, after] = [old.movement(1, true), now.movement(1, true)];
  const revision = now.map((_, period) => after.at(period) - before.at(period));
  return [revision, ifPublished(revision, move).map((one) => (Math.abs(one) > 1e-9 ? one : 0))];
}

function growthTable(move, causes, old, now) {
  if (!move.has_growth) return null;
  const [revision, published] = growthRevisions(move, old, now);
  const periods = largestPeriods(published, 8);
  const counts = ([, effect]) => periods.some((period) => Math.abs(effect.at(period)) >= 5e-4);
  const columns = [
    moves("was", old, 1),
    moves("is", now, 1),
    numbers("revision", revision, points),
    ...causes.map(({ name, growth }) => numbers(name, growth ?? revision, points)),
    ...move.indicators.filter(counts).map(([name, effect]) => numbers(`of which ${name}`, effect, points)),
  ];
  const note = `Of published growth on the ${now.noun} before, in percentage points.`;
  return periodTable("Largest revisions to growth", now, periods, columns, { note });
}
