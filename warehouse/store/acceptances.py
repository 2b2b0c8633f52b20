"""Which run was a stock's assessment of each year. A later word supersedes, and both are kept."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime

import sqlalchemy as sa

from warehouse.engine.portable import fold, folded
from warehouse.engine.workspace import Workspace
from warehouse.errors import UsageError
from warehouse.schema.runs import acceptances
from warehouse.store.database import Database, now, user_name
from warehouse.store.runs import Run, find_run

_YEARS = range(1900, 2201)


@dataclass(frozen=True)
class Acceptance:
    """One person's word that a run was the assessment of a year.

    Attributes:
        stock: The run's stock.
        assessment_year: The year in which the assessment was made, not its last year of data.
        run_id: The run.
        accepted_by: The user's login name.
        accepted_at: In UTC.
        note: Such as the meeting that accepted it.
    """

    stock: str
    assessment_year: int
    run_id: int
    accepted_by: str
    accepted_at: datetime
    note: str | None = None


@dataclass(frozen=True)
class Accepted:
    """What `accept` did.

    Attributes:
        acceptance: The one that now stands.
        run: Its run.
        supersedes: The id of another run that was that year's assessment until now.
    """

    acceptance: Acceptance
    run: Run
    supersedes: int | None

    def to_dict(self) -> dict[str, object]:
        """The same in plain types, as --json prints it."""
        about_run = {"run_name": self.run.name, "simulated": self.run.simulated}
        return asdict(self.acceptance) | about_run | {"supersedes": self.supersedes}


def accept(database: Database, run: Run | int | str, year: int, note: str | None) -> Accepted:
    """Record in a `database` that a `run` was the assessment of a `year`, with any `note`."""
    database.require_writable([acceptances])
    with database.workspace("run") as workspace:
        found = find_run(workspace.warehouse, run)
        new = acceptance_of(found, year, note)
        standing = current_acceptances(workspace.warehouse, found.stock)
        old = next((each for each in standing if each.assessment_year == year), None)
        if old and old.run_id == found.id and note in (None, old.note):
            return Accepted(old, found, None)
        add_acceptances(workspace, [new])
    return Accepted(new, found, old.run_id if old and old.run_id != found.id else None)


def acceptance_of(run: Run, year: int, note: str | None = None) -> Acceptance:
    """This user's word, now, for a stored `run` as the assessment of a `year`, with any `note`."""
    check_assessment_year(year)
    if run.status != "ok":
        raise UsageError(f"{run.label.capitalize()} failed, so it cannot be accepted: {run.error}")
    return Acceptance(run.stock, year, run.id, user_name(), now(), note)


def check_assessment_year(year: int) -> None:
    """Raise UsageError unless an assessment could have been made in this `year`."""
    if year not in _YEARS:
        raise UsageError(f"{year} cannot be the year of an assessment. Give it in full, as 2024.")


def add_acceptances(workspace: Workspace, new: Sequence[Acceptance]) -> None:
    """Add the `new` acceptances, in order, in a `workspace` that was opened for runs."""
    import pandas as pd

    last_id = workspace.warehouse.scalar(sa.select(sa.func.max(acceptances.c.id))) or 0
    rows = [asdict(each) | {"id": last_id + place} for place, each in enumerate(new, start=1)]
    workspace.push_frame(acceptances, pd.DataFrame(rows))


def current_acceptances(connection: sa.Connection, stock: str | None = None) -> list[Acceptance]:
    """Those that stand on a `connection`, for one `stock` or for all, by stock and then year."""
    columns = acceptances.c
    newest = sa.select(sa.func.max(columns.id)).group_by(columns.stock, columns.assessment_year)
    query = sa.select(*(column for column in columns if column.name != "id"))
    query = query.where(columns.id.in_(newest)).order_by(columns.stock, columns.assessment_year)
    if stock is not None:
        query = query.where(folded(columns.stock) == fold(stock))
    return [Acceptance(**row._asdict()) for row in connection.execute(query)]
