"""The fixed phrases of tables and notes, and periods and numbers as a language writes them."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from importlib.resources import files
from locale import windows_locale
from typing import TYPE_CHECKING, Any

from ...core.errors import suggestion
from ...core.periods import CALENDAR_YEAR, EPOCH, PER_YEAR, Frequency, Year

if TYPE_CHECKING:
    from babel import Locale

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_SKELETONS = {"Q": "yQQQ", "M": "yMMM"}


@cache
def phrases(language: str) -> dict[str, str]:
    """Empty for a language that has none."""
    path = files(__package__) / "languages" / f"{language}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}


def locale_of(language: Any) -> "Locale":
    from babel import Locale, UnknownLocaleError

    try:
        return Locale.parse(language.replace("-", "_"))
    except (AttributeError, ValueError, UnknownLocaleError):
        raise ValueError(f'{language!r} is no language. Give a code, as "es" or "pt-BR"') from None


def _by_key(own: Mapping[str, str]) -> dict[str, str]:
    """A phrase is named by its key, or by its English text."""
    keys = {text: key for key, text in phrases("en").items()}
    return {one if one in phrases("en") else keys.get(one, one): own[one] for one in own}


def word_problems(own: Mapping[str, Any]) -> Iterator[str]:
    for key, text in _by_key(own).items():
        english = phrases("en").get(key)
        if english is None:
            yield f"{key!r} is no fixed phrase.{suggestion(key, phrases('en'))}"
        elif not isinstance(text, str):
            yield f"{key} is {text!r}. Give text, in quotes."
        elif unknown := {*_PLACEHOLDER.findall(text)} - {*_PLACEHOLDER.findall(english)}:
            yield f"{key} has {{{min(unknown)}}}, which stands for nothing. Follow {english!r}."


class Words:
    """With no `language`, periods are written as everywhere else in Trimestra: 2019Q3."""

    def __init__(
        self,
        language: str | None,
        own: Mapping[str, str],
        frequency: Frequency,
        year: Year = CALENDAR_YEAR,
    ) -> None:
        self._named, self._frequency, self._year = language is not None, frequency, year
        self._locale = locale_of(language or "en")
        self._given = phrases(self._locale.language) | _by_key(own)
        self.untranslated: dict[str, None] = {}

    def __call__(self, key: str, /, **values: object) -> str:
        """A phrase. One that depends on the frequency has a key for each, as `growth_quarter`."""
        if key not in phrases("en"):
            key = f"{key}_{'month' if self._frequency == 'M' else 'quarter'}"
        if key not in self._given:
            self.untranslated[key] = None
        text = self._given.get(key, phrases("en")[key])
        return _PLACEHOLDER.sub(lambda found: str(values[found[1]]), text)

    @property
    def tag(self) -> str:
        return str(self._locale).replace("_", "-")

    @property
    def windows_code(self) -> int | None:
        """The number by which a spreadsheet knows the language that was asked for."""
        from babel.core import get_global

        own = self._locale
        likely = get_global("likely_subtags").get(own.language, "").rpartition("_")[2]
        names = [f"{own.language}_{territory}" for territory in (own.territory, likely)]
        codes = {name: code for code, name in windows_locale.items()}
        return next((codes[one] for one in names if one in codes), None) if self._named else None

    def period(self, ordinal: int, frequency: Frequency) -> str:
        from babel.dates import format_skeleton

        if not self._named or frequency == "A":
            return self._year.name(ordinal, frequency)
        if frequency == "Q" and not self._year.is_calendar:
            year, _, quarter = self._year.name(ordinal, "Q").partition(" Q")
            return f"{year} {self._locale.quarters['format']['abbreviated'][int(quarter)]}"
        month = ordinal * 12 // PER_YEAR[frequency]
        day = date(month // 12 + EPOCH, month % 12 + 1, 1)
        return format_skeleton(_SKELETONS[frequency], day, locale=self._locale)

    def year(self, year: int) -> str:
        return self.period(year - EPOCH, "A")

    def fiscal_note(self) -> str | None:
        if self._year.is_calendar:
            return None
        names = self._locale.months["stand-alone"]["wide"]
        return self("fiscal_year", first=names[self._year.month], last=names[self._year.month - 1])

    def number(self, value: float, decimals: int) -> str:
        from babel.numbers import format_decimal

        whole = self._locale.decimal_formats[None].pattern.partition(".")[0]
        pattern = f"{whole}.{'0' * decimals}" if decimals else whole
        return format_decimal(value, pattern, locale=self._locale)

    def first_few(self, names: Sequence[str], count: int = 4) -> str:
        """As in "a, b, and c", or "a, b and 3 more". Semicolons part names that have commas."""
        from babel.lists import format_list

        mark = "; " if any("," in name for name in names[:count]) else ", "
        if len(names) > count:
            return self("more", names=mark.join(names[:count]), count=len(names) - count)
        return mark.join(names) if mark == "; " else format_list(list(names), locale=self._locale)
