"""The names of months and quarters in the official language of any country, from Babel (CLDR).

Those of a few languages are known in any cell. The others are believed only where most of a line's
words are of one language, since a short name is often a code too: `HUN`, `SEN`, `gas`.
"""

import pickle
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias

from .words import Word, is_summary, plain

# The English name of a month or a quarter, by the `_key` of another.
Names: TypeAlias = dict[str, str]

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
QUARTERS = ("q1", "q2", "q3", "q4")
ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")

_NUMERALS = {form: n for n, roman in enumerate(ROMAN, 1) for form in (roman, str(n), f"{n:02}")}
_COMMON = ("en", "es", "es_PE", "fr", "de", "de_AT", "it", "pt", "nl", "da", "no", "sv")
_REGIONAL = ("ar_DZ", "ar_MA", "ar_SY", "cy", "eu", "gl")
_YEAR = re.compile(
    plain(r"(?:\bnăm )?([12][0-9]{3})(?:[ .]*(?:年|년|(?:г|года?|р|року|r|m|g|gada)\b))?")
)
_LETTERS = re.compile(r"[^\W\d_]+")
_WORDED = re.compile(r"[A-Za-z]{2}|[^\W\d_A-Za-z]")


def _key(name: str) -> str:
    """A name without its punctuation and with its number first, as 2кв for `II кв.` or `2-й кв`."""
    name = re.sub(r"\b(?:iv|i{1,3})\b", lambda roman: str(ROMAN.index(roman[0]) + 1), name)
    name = re.sub(r"(?<=\d)(?:-\w\w?\b|/4)|\bke-|[第份]", "", name)
    return re.sub(r"\D", "", name).lstrip("0") + re.sub(r"[\d\s.,:/_'-]", "", name)


def numeral(text: str) -> int:
    """A number from 1 to 12 in digits or Roman numerals, or else 0."""
    return _NUMERALS.get(re.sub(r"[.,]0*$", "", text.lower()), 0)


def _own_data(language: str) -> Any:
    """`Locale` would keep each whole language in memory, and take three times as long."""
    from babel.localedata import resolve_locale_filename

    return pickle.loads(Path(resolve_locale_filename(language)).read_bytes())


def _spellings(data: Any, kind: str, widths: Iterable[str]) -> list[tuple[str, int]]:
    tables = (forms.get(width) for forms in data.get(kind, {}).values() for width in widths)
    return [(plain(name), n) for t in tables if isinstance(t, dict) for n, name in t.items()]


def _with_short_forms(names: list[tuple[str, int]]) -> dict[str, int]:
    """Also their first letters. What could be two months, as the French `jui`, is neither."""
    found: dict[str, set[int]] = {}
    for name, number in names:
        for length in (3, 4, 5, None) if name.isalpha() else (None,):
            found.setdefault(_key(name)[:length], set()).add(number)
    return {key: min(numbers) for key, numbers in found.items() if len(numbers) == 1}


@cache
def common_months() -> dict[str, int]:
    names = [one for code in _COMMON for one in _spellings(_own_data(code), "months", ["wide"])]
    return _with_short_forms([*names, ("jaenner", 1), ("maerz", 3), ("mrz", 3), ("mrt", 3)])


@cache
def _languages() -> tuple[list[Names], dict[str, Word]]:
    """The names in each language, and the words for a month and a quarter in all of them."""
    from babel.core import get_global
    from babel.localedata import exists

    official = {
        code
        for spoken in get_global("territory_languages").values()
        for code, facts in spoken.items()
        if facts.get("official_status") in ("official", "de_facto_official") and exists(code)
    }
    # The offices of Indonesia and Greece do not use the words that CLDR has.
    languages = [{f"{n}{w}": q for w in ("triwulan", "tw") for n, q in enumerate(QUARTERS, 1)}]
    languages.append({f"{n}τριμηνο": q for n, q in zip("αβγδ", QUARTERS, strict=True)})
    headers = {"triwulan": Word.QUARTER}
    for data in map(_own_data, [*sorted(official), *_REGIONAL]):
        months, quarters = (
            _spellings(data, kind, ("wide", "abbreviated")) for kind in ("months", "quarters")
        )
        names = {key: MONTHS[n - 1] for key, n in _with_short_forms(months).items()}
        for word, unit in ((Word.MONTH, "duration-month"), (Word.QUARTER, "duration-quarter")):
            forms = data["unit_patterns"].get(unit, {}).get("long", {})
            if noun := _key(plain(forms.get("one") or forms.get("other", "")).replace("{0}", "")):
                headers[noun] = word
            if noun and word is Word.QUARTER:
                quarters += [(f"{n}{noun}", n) for n in range(1, 5)]
        languages.append(names | {_key(name): QUARTERS[n - 1] for name, n in quarters})
    return languages, headers


def span_named(header: str) -> Word | None:
    """Whether a header says "month" or "quarter" in any language."""
    spans = (_languages()[1].get(_key(part)) for part in plain(header).split("/"))
    return next(filter(None, spans), None)


def _keys(form: str) -> set[str]:
    return {_key(_YEAR.sub("", form)), *_LETTERS.findall(form)}


def translator(texts: Iterable[str]) -> Callable[[str], str] | None:
    """What puts the periods of a line into English, if they are named in one language.

    It is the language that knows most of them. A name on which several such differ is not read,
    as `listopad` is October in Croatian and November in Czech.
    """
    forms = {_YEAR.sub("", plain(text)) for text in texts if _WORDED.search(text)}
    cells = {frozenset(_keys(form)) for form in forms if len(form) < 40}
    if len(cells) < 3:
        return None
    # After a few English months, `Avg` is no Slovenian August.
    keys = {key for cell in cells for key in cell if len(cells) > 9 or not is_summary(key)}
    scores = [len({names[key] for key in keys & names.keys()}) for names in _languages()[0]]
    best = [n for n, score in zip(_languages()[0], scores, strict=True) if score == max(scores)]
    if max(scores) < 3 or 2 * sum(not cell.isdisjoint(best[0]) for cell in cells) <= len(cells):
        return None
    agreed = {key: name for key, name in best[0].items() if all(n.get(key) == name for n in best)}
    return partial(_translated, agreed)


def stated_translator(names: Sequence[str]) -> Callable[[str], str]:
    """For the twelve months or the four quarters as the user spells them."""
    english = MONTHS if len(names) == 12 else QUARTERS
    return partial(_translated, {_key(plain(n)): e for n, e in zip(names, english, strict=True)})


def _translated(names: Names, form: str) -> str:
    year = _YEAR.search(form)
    if name := names.get(_key(_YEAR.sub("", form))):
        return f"{name} {year[1]}" if year else name
    return _LETTERS.sub(lambda word: names.get(word[0], word[0]), _YEAR.sub(r"\1", form))
