"""The manual is run, page by page, on the demo's warehouse."""

import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import click
import pytest

import chokka
from analysis.contract.registry import MODELS
from cli import main
from tests.postgres import lacking
from warehouse.kinds.catalogue import KINDS, describe, describe_key

ROOT = Path(__file__).parent.parent
PATHS = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = {path.relative_to(ROOT).as_posix(): path for path in PATHS}

FENCED = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


class Block(NamedTuple):
    """A fenced block. Its name is that of a file to write, "output" for what to expect, or none."""

    language: str
    name: str
    code: str


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page):
    return [Block(*found) for found in FENCED.findall(text(page))]


def has_examples(page):
    return any(block.language in ("sh", "python") for block in blocks(page))


@pytest.mark.parametrize("page", [page for page in PAGES if has_examples(page)])
def test_the_examples_run(page, demo_copy, cli):
    printed = ""
    for language, name, code in blocks(page):
        if language == "r" and "." in name and not shutil.which("Rscript"):
            lacking("R (Rscript)")
        if "." in name:
            Path(name).write_text(code, encoding="utf-8")
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                program, *words = shlex.split(line)
                assert program == "chokka"
                printed = cli(*words, db="chokka.duckdb").stdout
        elif (language, name) == ("sql", ""):
            assert len(demo_copy.sql(code)), code
        elif language == "python":
            exec(code, {})
        elif name == "output":
            assert " ".join(code.split()) in " ".join(printed.split()), printed


def test_the_sql_recipes_run_on_a_server(demo_copy, server):
    team = chokka.Warehouse(server.new_database())
    demo_copy.copy(team)
    for block in blocks("docs/sql.md"):
        if block.language == "sql":
            assert team.sql(block.code).to_csv() == demo_copy.sql(block.code).to_csv()


def test_the_table_of_fields_is_that_of_the_declarations():
    def said(field):
        name = f"**{field.name}**" if field.required else field.name
        return f"{name} ({describe(field)})" if describe(field) else name

    rows = (
        f"| `{name}` | {describe_key(kind)} | {', '.join(map(said, kind.fields))} |"
        for name, kind in KINDS.items()
    )
    table = "\n".join(rows)
    assert table in text("docs/fields.md"), f"Put this in docs/fields.md:\n{table}"


def test_every_command_and_model_is_documented_and_has_an_example(cli):
    reference = text("docs/reference.md")
    undocumented = [name for name in (*main.commands, *MODELS) if f"`{name}`" not in reference]
    assert undocumented == []

    commands = []
    for name, command in main.commands.items():
        commands.append(name)
        if isinstance(command, click.Group):
            commands += [f"{name} {below}" for below in command.list_commands(None)]
    for command in commands:
        shown = cli(*command.split(), "--help").stdout
        assert re.search(rf"Example:\s+chokka .*{command}", shown)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            words = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
            assert anchor in [heading.replace(" ", "-") for heading in words]
