"""Fills the HTML templates. Every value is escaped, and its control characters are made visible."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analysis.contract.display import shown, visible
from analysis.report.text import SIMULATED, is_number
from analysis.running.packages import package_versions
from warehouse.engine.folders import whole_files
from warehouse.errors import UsageError
from warehouse.store.database import now

if TYPE_CHECKING:
    import jinja2
    import pandas as pd


def write_page(path: Path, template: str, **values: Any) -> Path:
    """Write a page, and return its path.

    Args:
        path: The file to write. One that exists is replaced only if it is HTML.
        template: The name of a file in templates/, without its ending.
        **values: What the template shows.
    """
    is_html = path.suffix.lower() in (".html", ".htm")
    if path.is_dir() or (path.exists() and not is_html):
        raise UsageError(f"{path} exists, and is not a report. Give a name that ends in .html.")

    version = package_versions()["chokka"]
    footer = f"Written by chokka {version} on {now():%Y-%m-%d %H:%M} UTC."
    page = _templates().get_template(f"{template}.html")
    html = page.render(**values, footer=footer, SIMULATED=SIMULATED)

    with whole_files([path]) as [draft]:
        draft.write_text(html, encoding="utf-8", errors="replace")
    return path


@cache
def _templates() -> jinja2.Environment:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible_unless_markup,
    )
    environment.filters["shown"] = shown
    environment.filters["rows"] = _rows
    environment.filters["numeric"] = _numeric_columns
    return environment


def _visible_unless_markup(value: Any) -> Any:
    return value if hasattr(value, "__html__") else visible(value)


def _rows(frame: pd.DataFrame) -> list[list[Any]]:
    return frame.astype(object).to_numpy().tolist()


def _numeric_columns(frame: pd.DataFrame) -> list[bool]:
    """For each column, whether it holds any number, and so is set to the right."""
    numeric = []
    for _, column in frame.items():
        numeric.append(any(is_number(value) for value in column.astype(object)))
    return numeric
