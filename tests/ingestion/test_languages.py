"""Months and quarters by their names in any language, or by numbers under any header."""

import datetime

import pytest
from babel.dates import format_date, format_skeleton

MONTHS = [datetime.date(year, month, 1) for year in (2019, 2020) for month in range(1, 13)]
MONTHLY = {f"{day:%Y-%m}": 100 + at for at, day in enumerate(MONTHS)}
QUARTERLY = {f"{2019 + at // 4}Q{at % 4 + 1}": 100 + at for at in range(8)}
LETTERS = "ABCDEFGHIJKL"
# The old Hawaiian months, which Babel does not have.
HAWAIIAN = "Kaelo Kaulua Nana Welo Ikiiki Kaaona Hinaia Mahoemua Mahoehope Ikuwa Welehu Makalii"
UNKNOWN = HAWAIIAN.split()
LANGUAGES = "ar bg cs el et fi he hi hr hu id ja ko lt lv pl ro ru sk sl tr uk vi zh"


def down(labels, header="x"):
    return f"{header};a\n" + "".join(f"{one};{100 + at}\n" for at, one in enumerate(labels))


def by_years(names):
    rows = (f"{name};{100 + at};{100 + len(names) + at}\n" for at, name in enumerate(names))
    return ";2019;2020\n" + "".join(rows)


@pytest.mark.parametrize("language", LANGUAGES.split())
@pytest.mark.parametrize(
    ("year", "alone", "step", "expected"),
    [("yMMMM", "LLLL", 1, MONTHLY), ("yQQQQ", "qqqq", 3, QUARTERLY)],
)
def test_names_in_any_layout(read, language, year, alone, step, expected):
    days = MONTHS[::step]
    names = [format_date(day, alone, locale=language) for day in days]
    for text in (
        down(format_skeleton(year, day, locale=language) for day in days),
        down((f"{day.year};{name}" for day, name in zip(days, names, strict=True)), "x;y"),
        by_years(names[: len(names) // 2]),
    ):
        assert list(read(text).values()) == [expected]


@pytest.mark.parametrize(
    "form",
    [
        "{r} квартал {y} г.",
        "{n} кв. {y}",
        "{y} {r} kw.",
        "Triwulan {r} {y}",
        "{y}年{n}季度",
        "{y}.{n}/4",
        "{y} {n}/4",
    ],
)
def test_quarters_as_offices_write_them(read, form):
    roman = ["I", "II", "III", "IV"]
    labels = [form.format(y=y, n=n + 1, r=roman[n]) for y in (2019, 2020) for n in range(4)]
    assert read(down(labels)) == {"a": QUARTERLY}


def test_a_quarter_as_a_range_of_months_needs_its_point(read):
    labels = [f"{year}/ 1- 3.|4- 6.|7- 9.|10-12." for year in (2019, 2020)]
    assert read(down("|".join(labels).split("|"))) == {"a": QUARTERLY}
    assert len(read(by_years(["1-3", "4-6", "7-9", "10-12"]))) == 4


@pytest.mark.parametrize(
    ("names", "month"), [("kolovoz rujan listopad", "2020-10"), ("září říjen listopad", "2020-11")]
)
def test_the_other_names_decide_which_month_a_name_is(read, names, month):
    assert read(down(f"{name} 2020" for name in names.split()))["a"][month] == 102


def test_codes_that_are_months_somewhere_stay_codes(read):
    codes = ["HUN", "CZE", "SEN", "MAR", "POL", "DEU", "GUM"]
    assert list(read(by_years(codes))) == codes


@pytest.mark.parametrize("header", ["Miesiąc", "месяц", "Ay", "월", "Month"])
def test_numbers_under_a_word_for_month(read, header):
    long = down((f"{day.year};{day.month}" for day in MONTHS), f"Rok;{header}")
    for text in (long, header + by_years(range(1, 13))):
        assert list(read(text).values()) == [MONTHLY]


def test_numbers_under_another_header_are_refused_until_a_key_settles_them(read, refusal):
    text = down((f"{day.year};{day.month}" for day in MONTHS), "year;mth")
    assert "`year_column` or `year_row`, and `period_column` or `period_row`" in refusal(text)
    assert len(read(text, frequency="A")) == 12
    assert read(text, year_column="year", period_column="mth") == {"a": MONTHLY}


def test_numbers_that_may_be_codes_get_a_warning(reading):
    divisions = [f"{n:02};Goods of the division {letter}" for n, letter in enumerate(LETTERS, 1)]
    for text in (by_years(range(1, 5)), "code;" + by_years(divisions)):
        assert "numbers-as-keys" in [finding.code for finding in reading(text).findings]


def layouts(names):
    pairs = [(year, name) for year in (2019, 2020) for name in names]
    rows = [";".join(map(str, [2019 + n, *range(100 + 12 * n, 112 + 12 * n)])) for n in (0, 1)]
    values = ";".join(map(str, MONTHLY.values()))
    return [
        by_years(names),
        "\n".join([";".join(["", *names]), *rows]),
        down((f"{year};{name}" for year, name in pairs), "x;y"),
        down((f"{year if name == names[0] else ''};{name}" for year, name in pairs), "x;y"),
        ";".join(["", *(f"{name} {year}" for year, name in pairs)]) + f"\na;{values}\n",
    ]


@pytest.mark.parametrize(
    "names",
    [
        UNKNOWN,
        [f"Moon {n}" for n in range(1, 13)],
        [f"P{n:02}" for n in range(1, 13)],
        [str(n) for n in range(1, 13)],
    ],
)
@pytest.mark.parametrize("layout", range(5))
def test_months_in_no_known_language_never_pass_silently_and_can_be_listed(
    read, reading, refusal, names, layout
):
    text = layouts(names)[layout]
    if names[0] == "1" and layout == 4:
        assert list(read(text).values()) == [MONTHLY]
        return
    if names[0] == "1" or (names[0], layout) == ("P01", 3):
        assert "`period_names`" in refusal(text)
    else:
        (finding,) = (one for one in reading(text).findings if one.code == "names-as-keys")
        assert (finding.severity, "`period_names`" in finding.message) == ("warning", True)
    stated = {"year_column": 1, "period_column": 2} if layout == 3 else {}
    assert list(read(text, period_names=names, **stated).values()) == [MONTHLY]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ([f"M{n}" for n in range(1, 13)], MONTHLY),
        ([f"{letter}' τρίμηνο" for letter in "ΑΒΓΔ"], QUARTERLY),
        ([f"{n}～{n + 2}月" for n in (1, 4, 7, 10)], QUARTERLY),
    ],
)
def test_rarer_spellings_across_years_are_no_annual_series(read, names, expected):
    assert list(read(by_years(names)).values()) == [expected]


def test_unknown_months_beside_known_quarters_are_refused(read, refusal):
    text = by_years([*UNKNOWN, "Q1", "Q2", "Q3", "Q4"])
    assert "`period_names`" in refusal(text)
    assert sorted(map(len, read(text, period_names=UNKNOWN).values())) == [8, 24]


def test_a_dash_in_a_row_of_units_names_no_series(read):
    rows = down((f"{day.year};{day:%B}" for day in MONTHS), "Год;Месяц")
    assert read(rows.replace(";a\n", ";a\n-;;-\n")) == {"a": MONTHLY}


def test_a_year_may_end_in_a_point(read):
    assert read(down((f"{day.year}.;{day:%B}" for day in MONTHS), "Év;Hónap")) == {"a": MONTHLY}


@pytest.mark.parametrize(
    "names",
    [
        [*UNKNOWN, "Huina", "Awelika"],
        [f"Hapaha {n}" for n in range(1, 5)],
        [f"1-{n}月" for n in range(2, 13)],
    ],
)
def test_other_labels_that_may_be_periods_get_a_warning(reading, names):
    assert [finding.code for finding in reading(by_years(names)).findings] == ["names-as-keys"]


def test_unknown_names_under_a_word_for_month_are_refused_however_few(refusal):
    assert "`period_names`" in refusal("Month" + by_years(UNKNOWN[:5]))


def test_twelve_names_are_doubted_only_if_their_series_are_of_one_size(reading):
    rows = (f"{name};{2**at};{2**at + 1}\n" for at, name in enumerate(UNKNOWN))
    assert not reading(";2019;2020\n" + "".join(rows)).findings
    assert not reading(by_years(UNKNOWN), frequency="A").findings


def test_twelve_series_that_cannot_be_months_are_read_without_a_word(reading):
    for text in (
        by_years(LETTERS),
        by_years([f"Goods of the division {letter}" for letter in LETTERS]),
        "series" + by_years(UNKNOWN),
    ):
        assert (len(reading(text).series), reading(text).findings) == (12, ())


@pytest.mark.parametrize("count", [4, 6])
def test_an_average_after_a_few_months_is_no_august(read, count):
    names = [f"{day:%b}" for day in MONTHS[:count]]
    text = down([*(f"{name} 2019" for name in names), "Avg 2019"])
    assert list(read(text)["a"]) == list(MONTHLY)[:count]


@pytest.mark.parametrize("form", ["y年MM月份", "y年M月d日", "y년 MM월", "LLL yy"])
def test_months_as_offices_write_them(read, form):
    assert read(down(format_date(day, form, locale="ru") for day in MONTHS)) == {"a": MONTHLY}


def test_months_with_their_numbers_before_them(read):
    names = [format_date(day, "MM LLLL", locale="ru") for day in MONTHS[:12]]
    assert list(read(by_years(names)).values()) == [MONTHLY]


def test_a_total_beside_numbered_months_hides_nothing(read, refusal):
    text = by_years([*range(1, 13), "Razem"])
    assert "may be months" in refusal(text)
    assert sorted(map(len, read(f"Miesiąc{text}").values())) == [2, 24]
