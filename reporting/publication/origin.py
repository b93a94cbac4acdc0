"""The release and the run that a publication comes from."""

from dataclasses import dataclass

from ...storage import Run
from ...storage.ledger import Standing
from ...validation.publication.words import Words


@dataclass(frozen=True)
class Origin:
    title: str
    run: Run
    standing: Standing
    embargo: str | None
    words: Words

    @property
    def is_release(self) -> bool:
        return self.standing.kind == "release"

    @property
    def time(self) -> str:
        """A time that does not change, so that the same run always gives the same files."""
        return self.standing.release.time if self.standing.release else self.run.time

    @property
    def mark(self) -> str:
        """What must be seen on every page of something that is not for publication."""
        if self.is_release:
            return ""
        return self.words("withdrawn" if self.standing.release else "trial")

    @property
    def embargo_notice(self) -> str:
        return self.words("embargo", time=self.embargo.replace("T", " ")) if self.embargo else ""

    def __str__(self) -> str:
        release, facts = self.standing.release, {"run": self.run.id, "day": self.run.vintage}
        if release is None:
            return self.words("of_trial", **facts)
        phrase = "of_withdrawn" if release.withdrawn else "of_release"
        return self.words(phrase, release=release.name, **facts)

    def facts(self) -> list[tuple[str, str]]:
        release, facts = self.standing.release, [("run", self.run.id)]
        if release:
            facts.insert(0, ("release", release.name))
        for verb, one in (("signed_by", release), ("withdrawn_by", self.standing.withdrawal)):
            facts += [(verb, f"{one.by}, {one.time[:16].replace('T', ' ')} UTC")] if one else []
        facts += [("data_as_of", self.run.vintage), ("manifest", self.run.sha256)]
        facts.append(("software", f"Trimestra {self.run.software['trimestra']}"))
        return [(self.words(key), text) for key, text in facts]
