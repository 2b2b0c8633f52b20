"""The files of a run: its code, its log and outputs, or the source that it was imported from."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import sqlalchemy as sa

from warehouse.errors import WarehouseError
from warehouse.schema.runs import file_contents, run_files

Role = Literal["model", "code", "log", "output", "source"]

_PART_BYTES = 750_000  # so that no row is too long for either engine to copy


@dataclass(frozen=True)
class RunFile:
    """A file that belongs to a run.

    Attributes:
        role: "model" for a script's TOML file, "code" for the files that it lists, "log", "output",
            or "source" for a file that was imported. A source's content is not stored.
        name: Relative, with "/" between folders.
        size: In bytes.
        sha256: Of the content.
        content: In a stored run, None until `with_contents` has read it.
    """

    role: Role
    name: str
    size: int
    sha256: str
    content: bytes | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, role: Role, name: str, content: bytes) -> Self:
        """The file in this `role`, with this `name` and `content`."""
        return cls(role, name, len(content), hashlib.sha256(content).hexdigest(), content)

    @property
    def defines_model(self) -> bool:
        """Whether it is a script's model file, or one of the files that that lists."""
        return self.role in ("model", "code")

    def to_dict(self) -> dict[str, Any]:
        """All but the content."""
        return {"role": self.role, "name": self.name, "size": self.size, "sha256": self.sha256}


def files_of(connection: sa.Connection, run_id: int) -> tuple[RunFile, ...]:
    """The files of the run with this `run_id`, on a `connection`, without their contents."""
    query = sa.select(*run_files.c["role", "name", "size", "sha256"])
    rows = connection.execute(query.where(run_files.c.run_id == run_id).order_by("position"))
    return tuple(RunFile(*row) for row in rows)


def with_contents(connection: sa.Connection, files: Iterable[RunFile]) -> tuple[RunFile, ...]:
    """The `files`, each with its content as read through the `connection`. Sources are left out."""
    whole = []
    for file in files:
        if file.role == "source":
            continue
        query = sa.select(file_contents.c.base64).where(file_contents.c.sha256 == file.sha256)
        parts = connection.scalars(query.order_by(file_contents.c.part))
        content = b"".join(base64.b64decode(part) for part in parts)
        if hashlib.sha256(content).hexdigest() != file.sha256:
            raise WarehouseError(
                f"The stored file {file.name} no longer has the checksum that it was stored with. "
                "Restore the warehouse from a backup."
            )
        whole.append(replace(file, content=content))
    return tuple(whole)


def new_contents(connection: sa.Connection, files: Iterable[RunFile]) -> list[dict[str, Any]]:
    """The rows to add for those `files` whose contents the `connection` does not yet see."""
    contents = {file.sha256: file.content for file in files if file.content}
    if not contents:
        return []
    checksums = file_contents.c.sha256
    held = set(connection.scalars(sa.select(checksums).where(checksums.in_(contents))))

    rows = []
    for sha256, content in contents.items():
        if sha256 in held:
            continue
        for part, start in enumerate(range(0, len(content), _PART_BYTES)):
            text = base64.b64encode(content[start : start + _PART_BYTES]).decode()
            rows.append({"sha256": sha256, "part": part, "base64": text})
    return rows
