"""The manual is run, page by page, on the demo's warehouse."""

import re
import shlex
from pathlib import Path

import click
import pytest

import chokka
from analysis.contract.registry import MODELS
from cli import main
from warehouse.kinds.catalogue import KINDS, describe, describe_key

ROOT = Path(__file__).parent.parent
PAGES = {
    path.relative_to(ROOT).as_posix(): path
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if {"sh", "python"} & {each[0] for each in blocks(page)}]
)
def test_the_examples_run(page, demo_copy, cli):
    printed = ""
    for language, name, code in blocks(page):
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
    for query in (code for language, _, code in blocks("docs/sql.md") if language == "sql"):
        assert team.sql(query).to_csv() == demo_copy.sql(query).to_csv()


def test_the_table_of_fields_is_that_of_the_declarations():
    def said(field):
        name = f"**{field.name}**" if field.required else field.name
        return f"{name} ({describe(field)})" if describe(field) else name

    rows = (
        f"| `{name}` | {describe_key(kind)} | {', '.join(map(said, kind.fields))} |"
        for name, kind in KINDS.items()
    )
    table = "\n".join(rows)
    assert table in text("docs/loading.md"), f"Put this in docs/loading.md:\n{table}"


def test_every_command_and_model_is_documented_and_has_an_example(cli):
    assert [
        name for name in (*main.commands, *MODELS) if f"`{name}`" not in text("docs/reference.md")
    ] == []
    for name, command in main.commands.items():
        below = command.list_commands(None) if isinstance(command, click.Group) else []
        for words in ([name], *([name, each] for each in below)):
            assert re.search(
                rf"Example:\s+chokka .*{' '.join(words)}", cli(*words, "--help").stdout
            )


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
