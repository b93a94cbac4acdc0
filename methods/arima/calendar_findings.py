"""What a reader should know about the dates behind a model's calendar effects."""

from ...core.findings import Finding
from ...core.text import first_few
from .estimation import Trial
from .holiday_windows import undated
from .national_calendar import Calendar, years_of
from .options import ArimaOptions


def calendar_findings(trial: Trial, options: ArimaOptions, calendar: Calendar) -> list[Finding]:
    series, terms, findings = trial.regression.sample.series, trial.model.terms, []
    years = years_of(series)
    matter = any(term.kind == "holidays" for term in terms)
    if matter and (lacking := calendar.uncovered(years)):
        message = (
            f"The holidays of {calendar.country} are not on record for {len(lacking)} years, "
            f"from {lacking[0]} to {lacking[-1]}. The fixed dates and the days around Easter "
            "of the nearest years stand in. Correct any that differ with `add` and `remove`."
        )
        findings.append(Finding("holidays-assumed", message, "info", str(lacking[0])))
    for holiday in dict.fromkeys(term.holiday for term in terms if term.holiday):
        if lacking := undated(calendar, holiday, years):
            message = (
                f"{holiday} has no date in {first_few([str(year) for year in lacking], 3)}, so its "
                "window has no effect there. If it was kept, give calendar_regressors instead."
            )
            findings.append(Finding("window-without-date", message, period=str(lacking[0])))
    return findings + (_of_regions(calendar, matter) if options.holidays else [])


def _of_regions(calendar: Calendar, matter: bool) -> list[Finding]:
    """A single such day is usual, and leaves a national list fit for use.

    Where the regions disagree and holidays `matter` to the series, only the user can decide.
    """
    names = calendar.dates.regional
    if names.keys() == {"regional", "omitted"} and matter and not calendar.add:
        message = (
            f"Holidays affect this series, and the regions of {calendar.country} disagree on them. "
            f"Many keep days that are not counted: {first_few(names['omitted'], 6)}. Their effect "
            "stays in the adjusted series. Give the calendar a `subdivision`, or `add` the days "
            "that most of the activity keeps."
        )
        return [Finding("holidays-disputed", message)]
    if "regional" in names:
        message = (
            f"The regions of {calendar.country} set its holidays, so those that most of them keep "
            f"are counted too: {first_few(names['regional'], 6)}. Those that fewer keep are not: "
            "give a `subdivision`, or use `add`."
        )
    elif len(names.get("omitted", ())) > 1 and not calendar.add:
        message = (
            f"The national holidays of {calendar.country} lack days that most of its regions keep: "
            f"{first_few(names['omitted'], 6)}. To count them, give a `subdivision` or use `add`."
        )
    else:
        return []
    return [Finding("holidays-regional", message, "info")]
