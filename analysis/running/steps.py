"""What became of one load, import or run of a recipe."""

from dataclasses import dataclass
from typing import Any, Literal

from analysis.running.import_storing import Imported
from warehouse.loading.request import LoadResult
from warehouse.store.runs import Run

Outcome = Literal["loaded", "withdrawn", "imported", "fitted", "up to date", "failed", "skipped"]

NO_RESULT: tuple[Outcome, ...] = ("failed", "skipped")


@dataclass(frozen=True)
class Step:
    """One load, import or run of an applied recipe.

    Attributes:
        name: A run's name, or a load's kind or an import's format with its files.
        outcome: What was done.
        load: What a load did, unless its files were unchanged and so were not read.
        run: The stored run, new or old, if there is one.
        reason: Why a run failed or was skipped.
        imported: What an import did.
    """

    name: str
    outcome: Outcome
    load: LoadResult | None = None
    run: Run | None = None
    reason: str | None = None
    imported: Imported | None = None

    def to_dict(self) -> dict[str, Any]:
        """The step in plain types, as --json prints it."""
        record = {"name": self.name, "outcome": self.outcome, "reason": self.reason}
        if self.imported:
            return record | self.imported.to_dict()
        if self.run:
            return record | {"id": self.run.id}
        if self.load:
            return record | self.load.to_dict()
        return record
