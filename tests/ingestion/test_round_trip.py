"""Random series, written in random combinations of forms, come back exactly or not at all."""

import calendar
import csv
import io
import random
import re

import pytest

from trimestra.core.errors import InputError
from trimestra.core.periods import label

MONTHS = [
    "January February March April May June July August September October November December",
    "ene feb mar abr may jun jul ago sep oct nov dic",
    "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "gen feb mar apr mag giu lug ago set ott nov dic",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
]
DATES = ["{y}-{m:02}-{d:02}", "{d:02}/{m:02}/{y}", "{m}/{d}/{y}", "{d}.{m}.{y}", "{d} {name} {y}"]
FORMS = {
    "A": ["{y}", "{y}", "{y}"],
    "Q": ["{y}Q{n}", "{y}-Q{n}", "{y} Q{n}", "Q{n} {y}", "{y}T{n}", "{y}|Q{n}", "{y}|T{n}"],
    "M": ["{y}M{n:02}", "{y}{n:02}", "{y}-{n:02}", "{name}-{yy}", "{name} {y}", "{y}|{name}"],
}
NAMES = ["gdp", "Índice general", "exports, goods", "a;b", 'say "x"', "=A1", "P.3", "x|y", "B1GQ"]
PER_YEAR = {"A": 1, "Q": 4, "M": 12}


def draw_series(rng):
    frequency = rng.choice("AQM")
    start = rng.randrange(-20, 45) * PER_YEAR[frequency] + rng.randrange(PER_YEAR[frequency])
    periods = range(start, start + rng.randrange(5, 30))
    decimals, series = rng.choice([0, 1, 2, 3, 3, 5]), {}
    for name in rng.sample(NAMES, rng.randint(1, 4)):
        level, spread = 10 ** rng.uniform(0, 7), rng.choice([0.05, 0.05, 1])
        level = rng.choice([level, level, level, 2000])
        series[name] = {
            period: round(rng.gauss(level, level * spread), decimals)
            for period in periods
            if period == start or rng.random() > 0.1
        }
    return frequency, periods, decimals, series


def period_writer(rng, frequency, last):
    form = rng.choice(FORMS[frequency]) if rng.random() < 0.7 else rng.choice(DATES)
    names, end = rng.choice(MONTHS).split(), rng.random() < 0.5
    mark = rng.choice(["", "", " (P)"]) if "{d" not in form else ""

    def write(period):
        year, within = divmod(period, PER_YEAR[frequency])
        year, size = year + 1970, 12 // PER_YEAR[frequency]
        month = (within + 1) * size if end else within * size + 1
        day = calendar.monthrange(year, month)[1] if end else 1
        fields = {"y": year, "yy": f"{year % 100:02}", "n": within + 1, "m": month, "d": day}
        text = form.format(**fields, name=names[month - 1])
        return (text + (mark if period == last else "")).split("|")

    return write


def number_writer(rng, decimals):
    point, group = rng.choice(
        [(".", ""), (".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")]
    )
    negative = rng.choice(["-{}", "−{}", "({})"]) if group != "\xa0" else "-{}"
    missing, flagged = rng.choice(["", "", ":", "..", "NA", "_", "n/a", "-"]), rng.random() < 0.2

    def write(value):
        if value is None:
            return missing
        text = f"{abs(value):,.{decimals}f}".translate({ord("."): point, ord(","): group})
        text = negative.format(text) if value < 0 else text
        return text + (" p" if flagged and rng.random() < 0.2 else "")

    return write, point, group


def lay_out(rng, periods, series, period, number):
    order = list(periods)[:: rng.choice([1, 1, -1])]
    layout = rng.choice(["wide", "long", "across"])
    split = len(period(order[0])) == 2
    titles = ["year", "period"] if split else [rng.choice(["period", "Date", " PERIODO", "time"])]
    if layout == "long":
        rows = [[n, *period(p), number(s.get(p))] for n, s in series.items() for p in order]
        if rng.random() < 0.3:
            rng.shuffle(rows)
        return [[rng.choice(["series", "Item"]), *titles, rng.choice(["value", "Valor"])], *rows]
    titles = [""] * len(titles) if rng.random() < 0.4 else titles
    rows = [[*period(p), *(number(s.get(p)) for s in series.values())] for p in order]
    if split and rng.random() < 0.5:
        for row, above in reversed(list(zip(rows[1:], rows, strict=False))):
            row[0] = "" if row[0] == above[0] else row[0]
    table = [[*titles, *series], *rows]
    return table if layout == "wide" else [list(row) for row in zip(*table, strict=True)]


def decorate(rng, rows):
    if rng.random() < 0.2:
        rows.insert(rng.randrange(2, len(rows) + 1), [])
    if rng.random() < 0.3:
        rows = [["Table 3. Main aggregates, 2024"], ["Last update", "2024-05-01"], [], *rows]
    if rng.random() < 0.3:
        rows = [*rows, [], ["Source: the statistical office"], ["(P) Provisional"]]
    return [["", *row] for row in rows] if rng.random() < 0.1 else rows


def as_text(rng, rows):
    delimiter, buffer = rng.choice(",,;;\t|"), io.StringIO()
    ending = rng.choice(["\n", "\r\n", "\r"])
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(buffer, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    text = (f"sep={delimiter}{ending}" if rng.random() < 0.1 else "") + buffer.getvalue()
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"] + ["cp1252"] * ("−" not in text)
    return text.encode(rng.choice(encodings)), delimiter


def draw_file(seed, workbook):
    """The bytes of a file, the series in it, and the keys that would settle any doubt."""
    rng = random.Random(seed)
    frequency, periods, decimals, series = draw_series(rng)
    number, point, group = number_writer(rng, decimals)
    period = period_writer(rng, frequency, periods[-1])
    rows = decorate(rng, lay_out(rng, periods, series, period, number))
    data, delimiter = (workbook(Data=rows), "") if rng.random() < 0.05 else as_text(rng, rows)
    expected = {n: {label(p, frequency): v for p, v in s.items()} for n, s in series.items()}
    # No reader could tell these from the commonest file of all, in which the point is decimal.
    lookalike = (delimiter, group, decimals) == (",", ".", 0)
    return data, expected, {"decimal": point, "frequency": frequency}, lookalike


@pytest.mark.parametrize("batch", range(4))
def test_file_gives_its_series_or_names_the_key_that_does(read, workbook, batch):
    doubts = 0
    for seed in range(100 * batch, 100 * batch + 100):
        data, expected, keys, lookalike = draw_file(seed, workbook)
        try:
            series = read(data, **({"decimal": ","} if lookalike else {}))
        except InputError as error:
            doubts += 1
            assert "is ambiguous" in str(error), seed  # noqa: PT017
            key = re.search(r"`(\w+)`", str(error))[1]
            series = read(data, **{key: keys[key]})
        assert series == expected, seed
    assert doubts <= 10  # The draw favours hard cases, such as three decimals throughout.


def test_damaged_file_raises_only_the_products_own_error(read, workbook):
    outcomes = set()
    for seed in range(250):
        rng = random.Random(seed)
        data = bytearray(draw_file(seed, workbook)[0])
        for _ in range(rng.randint(1, 12)):
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.choice([0, 1, 1, 8, 200])] = rng.choice(
                [b"", b",", b"\n", b'"', b"2020", b"Q", b";", rng.randbytes(1)]
            )
        try:
            outcomes.add(bool(read(bytes(data))))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
