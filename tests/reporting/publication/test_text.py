"""Phrases, and text that must stay text."""

import re

import pytest

from trimestra.audit.changes import CAUSES
from trimestra.core.text import inert
from trimestra.validation.publication.words import Words, phrases


@pytest.mark.parametrize("language", ["es", "fr", "pt"])
def test_every_phrase_is_translated_with_its_placeholders(language):
    english, own = (
        {key: sorted(re.findall(r"\{\w+\}", text)) for key, text in phrases(one).items()}
        for one in ("en", language)
    )
    assert own == english


def test_every_cause_of_a_revision_has_its_phrases():
    wanted = {f"{kind}_{cause}" for kind in ("changed", "cause") for cause in CAUSES}
    assert wanted <= phrases("en").keys()


def test_names_with_commas_stay_apart_in_a_list():
    words, names = Words("en", {}, "Q"), ["north, farming", "north, mining", "south"]
    assert words.first_few(names) == "north, farming; north, mining; south"
    assert words.first_few(names, 2) == "north, farming; north, mining and 1 more"


def test_another_language_has_its_periods_and_numbers_and_names_what_it_lacks():
    words = Words("de", {"level": "Niveau"}, "M")
    assert (words.period(12 * 49 + 9, "M"), words.number(-1234.5, 2)) == ("Okt. 2019", "-1.234,50")
    assert (words("level"), words("growth")) == ("Niveau", "Growth on the month before")
    assert list(words.untranslated) == ["growth_month"]


@pytest.mark.parametrize(
    ("settings", "more", "said"),
    [
        ("language = 'spanish'", "", "'spanish' is no language"),
        ("", "[words]\nlevle = 'x'", "Did you mean 'level'"),
        ("", "[words]\nrevision = '{relase}'", "{relase}, which stands for nothing"),
    ],
)
def test_a_faulty_language_or_phrase_is_named(project, settings, more, said):
    project.configure(more, settings=settings)
    assert said in project.command("validate", status=1).stderr


@pytest.mark.parametrize("cell", [" =3+3", "\u00a0+1", "\n@a", "\ufeff=1", "＝1", "' -x", "\tx"])
def test_a_formula_behind_blanks_is_guarded(cell):
    assert inert(cell) == f"'{cell}"
    assert inert(" plain - text") == " plain - text"
