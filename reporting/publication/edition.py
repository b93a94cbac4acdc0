"""What the tables, notes and messages of one publication share."""

from functools import cache, cached_property

from ...audit.extent import Extent
from ...audit.published import comes_first
from ...core.text import first_few
from ...tasks.view import RunView
from ...validation.project.plan import Plan
from ...validation.publication.words import Words
from .additive import AdditiveLevels
from .figures import Figures, OfficeFigures
from .origin import Origin


class Edition:
    """`plan` is that whose project file lays the publication out, which need not be the run's."""

    def __init__(self, view: RunView, plan: Plan, embargo: str | None) -> None:
        self.view, self.plan, self.extent = view, plan, Extent(view, plan)
        settings = plan.project.project
        self.words = Words(settings.language, plan.project.words, plan.frequency, plan.year)
        title = settings.name or self.words("quarterly_accounts")
        self.origin = Origin(title, view.run, view.store.standing(view.run), embargo, self.words)
        self.figures, self.additive = cache(self._figures), cache(self._additive)
        self._warnings: dict[str, None] = {}

    @cached_property
    def earlier(self) -> Extent | None:
        """What the release before this run published."""
        basis = self.view.basis if self.view.store.releases(self.view.run) else None
        return Extent(basis) if basis and self.view.store.standing(basis.run).release else None

    @cached_property
    def follows_office(self) -> bool:
        """Whether the office's own published periods stand for the release before this run."""
        return self.earlier is None and comes_first(self.view)

    def since(self, phrase: str) -> str:
        """A heading that names what the revisions are measured against."""
        if self.follows_office:
            return self.words(f"first_{phrase}")
        release = self.earlier and self.earlier.release
        return self.words(phrase, release=release and release.name)

    def _figures(self, scenario: str, form: str | None) -> Figures:
        return Figures(self.extent.in_form(form), scenario)

    def earlier_figures(self, scenario: str, form: str | None) -> Figures | None:
        """A form that the release did not have was not revised."""
        own = self.figures(scenario, form)
        if self.follows_office:
            return OfficeFigures(own.view, scenario)
        if self.earlier and own.view.form in (self.earlier.in_form(None).run.forms or [None]):
            return Figures(self.earlier.in_form(own.view.form), scenario, later=own.references)
        return None

    def _additive(self, scenario: str, form: str | None) -> AdditiveLevels:
        last = max((periods[-1] for periods in self.extent.printed.values()), default=0)
        return AdditiveLevels(self.figures(scenario, form), last)

    def warn(self, text: str) -> None:
        self._warnings[text] = None

    def warnings(self) -> list[str]:
        """Once every file is made."""
        found, release = [*self.extent.short_totals(), *self._warnings], self.extent.release
        if release and release.through and release.through != self.extent.last_period:
            found.append(
                f"The release is on record through {release.through}, and these files end in "
                f"{self.extent.last_period}. The revisions of the next release will be measured "
                "against the recorded periods, and not against these files."
            )
        if missing := list(self.words.untranslated):
            found.append(
                f"The language {self.words.tag} has no phrase for {first_few(missing, 6)}, so "
                "they are in English. Give them under [words]."
            )
        return found
