"""What one cell says about time. What only the whole column can tell is left to `timeline`."""

import re
from collections.abc import Callable, Collection
from functools import lru_cache

from .languages import common_months, translator
from .spans import parse_span
from .stamp import OTHER, Clock, Stamp, dated
from .words import plain

_QUARTER_NAMES = (
    "i first primer primero premier erstes primo primeiro",
    "ii second segundo deuxieme zweites secondo",
    "iii third tercer tercero troisieme drittes terzo terceiro",
    "iv fourth cuarto quatrieme viertes quarto",
)
_QUARTERS = {name: n for n, names in enumerate(_QUARTER_NAMES, 1) for name in names.split()}
_ORDINAL = rf"(0?[1-4]|{'|'.join(_QUARTERS)})(?:st|nd|rd|th|er|re|e|eme|o|°|\.o|\.er)?"
_QUARTER_WORD = (
    r"(?:q|t|k|qtr|qrt|quarter|quartal|trim|tri|trimestre|kw|vj|vierteljahr|kv|kvartal|kwartaal|"
    r"neljannes)"
)
_QUARTER = re.compile(
    rf"{_QUARTER_WORD}[ .-]*{_ORDINAL}|{_ORDINAL}[ .-]*{_QUARTER_WORD}|(iv|i{{1,3}})"
)
# Without the point or the sign for a month, 4-6 is more often a class of age or size.
_MONTH_RANGE = re.compile(r"(?=(\d+))(?:1- ?3|4- ?6|7- ?9|10- ?12)(?:\.|月期?)")
_WHOLE_YEAR = re.compile(
    r"annual(?: average)?|year|anual|ano|annee|annuel|anno|jahr|total|m13|q05|a1|a01|jj00"
)

_YEAR = r"([12]\d{3})"
_PLAIN_NUMBER = re.compile(r"-?\d*[.,]\d{3,}|-\d+\.?\d*|\d{1,3}(?:[.,]\d*)?", re.ASCII)
_MARK = re.compile(
    r"(.*\d.*?) ?(?:[(\[]([a-z]{1,12}\.?|note \d\d?|\d|\*+)[)\]]|(\*+|†|\d\)(?<= \d\)))|"
    r"(?<=[\d ])(p|e|r|f|prov\.?|provisional|prel\.?))"
)
# These are believed only after a whole year, since codes such as Q1A end alike.
_FOOTNOTE = re.compile(
    r"(.*?\d.*?) ?(?:[(\[]((?:[1-9]\d?|[a-z])(?:, ?(?:[1-9]\d?|[a-z]))*|note \d\d?|[a-z]{1,12}\.?|"
    r"[a-z]+ (?:data|estimates?|figures?|results?))[)\]]|([*†‡§^#]+\)?)|"
    r"((?:(?<= )\d\d?(?:,\d\d?)*|(?:(?<=\d{4})|(?<=[qt]\d)|(?<=\dm\d\d))\d|(?<=[\d ])[a-z])[)/]|"
    r"(?<= )/\d\d?|(?<=[\d ])/[a-z]\d?\d?|(?<=[\d ])[pre]\d/|"
    r"(?<=[\d ])(?:[a-fpr]|p[erv]|r[epv]|(?:rev|est)\.?)))",
    re.ASCII,
)
_CLOCK = re.compile(
    r"(.*\d)[t ](\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?"
    r"(?:(z|utc)|([+-])(\d\d?):?(\d\d)?(?::\d\d)?)?"
)
_WORD_BREAK = re.compile(r"[\s_]+|(?<=[^\W\d]{2})\.?(?=[12]\d{3})")
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−~〜"), "-")


def parse_stamp(text: str) -> Stamp | None:
    """The period or part of a period in a cell, with its provisional mark; None if it has none."""
    if not text or len(text) > 48 or _PLAIN_NUMBER.fullmatch(text):
        return None
    return marked(text, _parse)


def parser_for(texts: Collection[str]) -> Callable[[str], Stamp | None]:
    """The parser for some cells of one line, whose periods may be named in any language."""
    if all(map(parse_stamp, texts)) or not (translate := translator(texts)):
        return parse_stamp
    parse = translating(translate)
    gains = any(parse(text) and not parse_stamp(text) for text in texts)
    return parse if gains else parse_stamp


def translating(translate: Callable[[str], str]) -> Callable[[str], Stamp | None]:
    return lambda text: marked(text[:80], lambda form: _parse(translate(form))) or parse_stamp(text)


def marked(text: str, parse: Callable[[str], Stamp | None]) -> Stamp | None:
    # Superscripts are footnotes, and would otherwise turn into digits.
    form = " ".join(plain(re.sub("⁽?[¹²³⁰-⁹]+[)⁾]?", "", text)).translate(_DASHES).split())
    if stamp := parse(form):
        return stamp
    mark = _MARK.fullmatch(form) or re.fullmatch(r"([a-z. ]+?) ?(?:\(([a-z])\)|(\*+))", form)
    if mark and (stamp := parse(mark[1].strip())):
        return stamp._replace(flag=_flag(mark, text))
    flags: list[str] = []
    while len(flags) < 3 and (mark := _FOOTNOTE.fullmatch(form)):
        form, flags = mark[1].strip(" ,"), [_flag(mark, text), *flags]
        if (stamp := parse(form)) and (stamp.year or 0) >= 1000:
            return stamp._replace(flag=" ".join(flags))
    return None


def _flag(mark: re.Match[str], text: str) -> str:
    """The mark in the case in which it was written."""
    flag = next(part for part in mark.groups()[1:] if part)
    start = text.lower().rfind(flag)
    return text[start : start + len(flag)] if start >= 0 else flag


def split_header(text: str, leading: bool = False) -> tuple[str, Stamp | None]:
    """The words of a header such as `Index (2015=100) 2012`, and the period at either end.

    If both ends have one, it is the last, unless the periods are `leading`.
    """
    breaks = list(_WORD_BREAK.finditer(text[:400]))
    ends = [(text[: one.start()], text[one.end() :]) for one in breaks[-3:]]
    starts = [(text[one.end() :], text[: one.start()]) for one in breaks[:3][::-1]]
    for words, period in (*starts, *ends) if leading else (*ends, *starts):
        stamp = parse_stamp(period)
        # In `Class I 2012` and `Group 1 2012`, only the year is the period.
        counted = re.search(r"^(?:[IV]+|\d\d?) \d{4}$|^\d{4} (?:[IV]+|\d\d?)$", period)
        if stamp and (stamp.year or 0) >= 1000 and not counted:
            return words.strip(" ,:;-"), stamp._replace(weak=False)
    return text, None


def without_clock(form: str) -> tuple[str, Clock | None]:
    """The date in a cell, and its time of day."""
    match = _CLOCK.fullmatch(form)
    if match is None:
        return form, None
    date, hours, minutes, seconds, half, universal, sign, ahead, more = match.groups()
    hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
    offset = int(f"{sign}{3600 * int(ahead) + 60 * int(more or 0)}") if sign else None
    since = 3600 * hour + 60 * int(minutes) + int(seconds or 0)
    return date, Clock(since, 0 if universal else offset)


@lru_cache(maxsize=1 << 14)
def _parse(form: str) -> Stamp | None:
    # R puts an X before a header that starts with a digit.
    form = re.sub(r"^x(?=[12]\d{3}[.qtm])", "", form)
    if stamp := parse_span(form):
        return stamp
    date, clock = without_clock(form)
    if clock:
        stamp = _date(date)
        return stamp and stamp._replace(clock=clock)
    digits = _digits(form)
    if digits and digits is not OTHER:
        return digits
    fiscal = _fiscal(form) if digits or form.islower() else None
    return fiscal or digits or _date(form) or _within(form) or _with_year(form)


_FISCAL_YEAR = (
    r"(?:(?:fy ?'?(?P<short>\d\d)|(?:fy ?)?(?P<first>[12]\d{3})) ?[-/] ?(?P<next>(?:[12]\d)?\d\d)|"
    r"fy ?'?(?P<name>(?:[12]\d)?\d\d))(?!\d)"
)
_FISCAL = [
    re.compile(rf"{_FISCAL_YEAR}[-:_, ]*(?P<part>.*)"),
    re.compile(rf"(?P<part>.+?)(?: of)?[-:_, ]*{_FISCAL_YEAR}"),
]


def _fiscal(form: str) -> Stamp | None:
    """A year such as 2019-20 or FY2020, with any quarter or month of it."""
    for match in filter(None, (pattern.fullmatch(form) for pattern in _FISCAL)):
        year = int(match["name"] or match["short"] or match["first"])
        follows = not match["next"] or int(match["next"]) in (year + 1, (year + 1) % 100)
        if follows and (part := _within(match["part"]) if match["part"] else Stamp("A")):
            return part._replace(year=year, fiscal="name" if match["name"] else "span")
    return None


def _digits(form: str) -> Stamp | None:
    if match := re.fullmatch(rf"{_YEAR}(?:[.,]0+|\.)?", form):
        return Stamp("A", int(match[1]), weak=True)
    if match := re.fullmatch(rf"{_YEAR}[. ]+([1-4])/4", form):
        return Stamp("Q", int(match[1]), int(match[2]))
    match = re.fullmatch(rf"{_YEAR}([-/.:_ ]?| - )(?P<n>\d\d?)(?:\.0)?", form)
    if match and 1 <= int(match["n"]) <= 12 and (match[2] or match["n"] < "5"):
        weak, padded = match[2] in ("", ".", " "), len(match["n"]) == 2
        return Stamp("numbered", int(match[1]), int(match["n"]), weak=weak, padded=padded)
    match = re.fullmatch(rf"(\d\d?)([-/. ]){_YEAR}", form)
    if match and 1 <= int(match[1]) <= 12:
        weak, padded = match[2] == ".", len(match[1]) == 2
        return Stamp("numbered", int(match[3]), int(match[1]), weak=weak, padded=padded)
    other = rf"(?:fy ?)?{_YEAR} ?(?:[-/] ?(?:\d\d|\d{{4}})|-?[shw] ?\d\d?)|[sh][12][ -]{_YEAR}"
    return OTHER if re.fullmatch(other, form) else None


def _date(form: str) -> Stamp | None:
    if match := re.fullmatch(rf"{_YEAR}(\d\d)(\d\d)", form):
        return dated(True, _=(int(match[1]), int(match[2]), int(match[3])))
    if match := re.fullmatch(rf"{_YEAR}年(\d\d?)月(\d\d?)日", form):
        return dated(_=(int(match[1]), int(match[2]), int(match[3])))
    if match := re.fullmatch(rf"{_YEAR}([-/. ])(\d\d?)\2(\d\d?)", form):
        return dated(_=(int(match[1]), int(match[3]), int(match[4])))
    if match := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?([12]\d{3}|\d\d)", form):
        a, b, year = int(match[1]), int(match[3]), int(match[4])
        orders = {"dmy": (year, b, a), "mdy": (year, a, b)}
        # With points, what can only be read year first is more often a code, such as 47.11.10.
        if len(match[4]) == len(match[1]) == 2 and (match[2] != "." or a <= 31):
            orders["ymd"] = (a, b, year)
        return dated(False, **orders)
    parts = re.findall(
        r"\d+|[a-z]+|[^ ,./-]", re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b| de ", " ", form)
    )
    digits = [part for part in parts if part.isascii() and part.isdigit()]
    names = common_months()
    months = [names[part] for part in parts if part in names]
    if len(parts) == 3 and len(digits) == 2 and months:
        day, full = digits[::-1] if len(digits[0]) == 4 else digits
        if len(day) == len(full) == 2 and parts[1] in names:
            a, b = int(day), int(full)
            return dated(dmy=(b, months[0], a), ymd=(a, months[0], b))
        if len(day) <= 2 and re.fullmatch(r"[12]\d{3}|\d\d", full):
            return dated(_=(int(full), months[0], int(day)))
    return None


def _within(form: str) -> Stamp | None:
    """A quarter or a month without its year."""
    if match := _MONTH_RANGE.fullmatch(form):
        return Stamp("Q", number=int(match[1]) // 3 + 1, by_months=True)
    form, months = form.rstrip("."), common_months()
    if form in months:
        return Stamp("named", number=months[form])
    if match := _QUARTER.fullmatch(form):
        ordinal = match[1] or match[2] or match[3]
        return Stamp("Q", number=_QUARTERS.get(ordinal) or int(ordinal))
    if match := re.fullmatch(r"(?:mm?|monat) ?(0?[1-9]|1[0-2])", form):
        return Stamp("M", number=int(match[1]))
    if match := re.fullmatch(r"([a-z]+)\.? ?(?:[-/]| to | a | bis ) ?([a-z]+)", form):
        first, last = months.get(match[1], 0), months.get(match[2], 0)
        if first % 3 == 1 and last == first + 2:
            return Stamp("Q", number=last // 3, by_months=True)
    if match := re.fullmatch(r"([a-z]+)\.? (?:qtr|quarter)", form):
        month = months.get(match[1], 0)
        return Stamp("Q", number=(month + 2) // 3, by_months=True) if month else None
    return Stamp("A") if _WHOLE_YEAR.fullmatch(form) else None


_AROUND_YEAR = [
    re.compile(r"(?P<year>[12]\d{3})[-/.:_, 年]*(?P<part>.+)"),
    re.compile(r"(?P<part>.+?)(?: de| del| of)?[-/.:_, ]*(?P<year>[12]\d{3})"),
    re.compile(r"(?P<part>.*[a-z])[-/.' ]*(?P<year>\d\d)"),
    re.compile(r"(?P<part>[qt][1-4])[-/.' ]+(?P<year>\d\d)"),
    re.compile(r"(?P<year>\d\d)[-/.: ]*(?P<part>[a-z].*)"),
]


def _with_year(form: str) -> Stamp | None:
    if match := re.fullmatch(rf"(?:year|ano|annee|anno|jahr|yr|y|x) ?{_YEAR}", form):
        return Stamp("A", int(match[1]), weak=len(form) == 5)
    if match := re.fullmatch(rf"{_YEAR} ?(?:\[yr\1\]|年|{plain('년')}|г\.?|год)", form):
        return Stamp("A", int(match[1]))
    for pattern in _AROUND_YEAR:
        match = pattern.fullmatch(form)
        if match and (stamp := _within(match["part"])):
            # With a short year, these are codes more often than periods: I10, 10T1, Total 20.
            coded = stamp.kind == "A" or re.fullmatch("[iv]+", match["part"])
            if len(match["year"]) == 4 or not coded:
                return stamp._replace(year=int(match["year"]))
    return None
