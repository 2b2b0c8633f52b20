"""A blank is a value like any other: filling one in, or blanking a value, is a correction."""

from dataclasses import dataclass

import pytest

from chokka import DataError
from warehouse.kinds.catalogue import KINDS


@dataclass(frozen=True)
class Case:
    """A file in which each row has one cell, `?`, to vary, and a query for the cells' columns."""

    kind: str
    text: str
    query: str
    keyed: bool = True


DRAG_VALUES = """
    SELECT catch_kg, effort, depth_m, attributes ->> 'Wind' AS wind
    FROM drags JOIN drag_catches USING (drag)
"""

CASES = {
    "vessels": Case(
        "vessels",
        "vessel,length,Owner\nA,?,1\nB,1,?\n",
        "SELECT length_m, attributes ->> 'Owner' AS owner FROM vessels",
    ),
    "drags": Case(
        "drags",
        "drag_id,year,catch,effort,depth,Wind\n"
        "1,2000,?,1,1,1\n2,2000,1,?,1,1\n3,2000,1,1,?,1\n4,2000,1,1,1,?\n",
        DRAG_VALUES,
    ),
    "drags with a row for each stock": Case(
        "drags", "drag_id,year,effort,stock,catch\n1,2000,1,hake,?\n", DRAG_VALUES
    ),
    "catch of drags without ids": Case(
        "drags", "year,effort,catch\n2000,1,?\n", DRAG_VALUES, keyed=False
    ),
    "drags without ids": Case(
        "drags", "year,catch,effort,Wind\n2000,1,?,1\n2001,1,1,?\n", DRAG_VALUES, keyed=False
    ),
    "jig-days": Case(
        "jig-days",
        "vessel,date,crew,hours,catch\nA,2000-01-01,?,1,1\nB,2000-01-01,1,?,1\nC,2000-01-01,1,1,?\n",
        "SELECT crew, hours, catch_kg FROM jig_days",
        keyed=False,
    ),
    "monthly-effort": Case(
        "monthly-effort",
        "year,month,catch,effort\n2000,1,?,1\n2000,2,1,?\n",
        "SELECT catch_t, effort FROM monthly_effort",
    ),
    "catches": Case("catches", "year,catch\n2000,?\n", "SELECT catch_t FROM catches"),
    "indices": Case(
        "indices", "year,name,value,cv\n2000,a,?,1\n2001,a,1,?\n", "SELECT value, cv FROM indices"
    ),
    "periods": Case(
        "periods",
        "period,catch,effort\n1,?,1\n2,1,?\n",
        "SELECT catch_kg, effort FROM periods",
    ),
    "sizes": Case("sizes", "age,length\n?,1\n1,?\n", "SELECT age, length FROM sizes", keyed=False),
    "length-frequencies": Case(
        "length-frequencies", "length,count\n10,?\n", "SELECT count FROM length_frequencies"
    ),
    "tag-releases": Case(
        "tag-releases", "batch,date,tag_type\nb,2000-01-01,?\n", "SELECT tag_type FROM tag_releases"
    ),
    "tag-samples": Case(
        "tag-samples",
        "sample,date,examined,gear\ns,2000-01-01,9,?\n",
        "SELECT gear FROM tag_samples",
    ),
    "tag-recaptures": Case(
        "tag-recaptures",
        "batch,date,position\nb,2000-02-01,?\n",
        "SELECT position FROM tag_recaptures",
        keyed=False,
    ),
    "acoustic-surveys": Case(
        "acoustic-surveys", "survey,density\ns,?\n", "SELECT density_g_m2 FROM acoustic_surveys"
    ),
    "acoustic-transects": Case(
        "acoustic-transects",
        "survey,transect,length,density\ns,t,100,?\n",
        "SELECT density_g_m2 FROM acoustic_transects",
    ),
}


def test_every_kind_that_allows_a_blank_has_a_case():
    allowing = set()
    for kind in KINDS.values():
        if not all(field.filled for field in kind.fields):
            allowing.add(kind.name)
    assert {case.kind for case in CASES.values()} == allowing


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_filling_in_and_blanking_are_corrections(either, write, case):
    owners = {"fleet": "trawl"} if case.kind == "vessels" else {"stock": "hake"}
    if case.kind == "tag-recaptures":
        either.load("tag-releases", write("batch,date\nb,2000-01-01\n"), **owners)
    blank = write(case.text.replace("?", ""), "blank.csv")
    filled = write(case.text.replace("?", "3"), "filled.csv")
    either.load(case.kind, blank, **owners)

    for file, threes in ((filled, case.text.count("?")), (blank, 0)):
        if not case.keyed:
            with pytest.raises(DataError, match="--replace"):
                either.load(case.kind, file, **owners)
        result = either.load(case.kind, file, replace=not case.keyed, **owners)
        assert result.changed
        assert result.unchanged == 0
        assert either.sql(case.query).isin([3, "3"]).sum(axis=None) == threes


def test_a_blank_catch_is_neither_zero_nor_a_change_from_itself(either, write):
    def load(catch):
        file = write(f"drag_id,year,effort,catch\n1,2000,1,{catch}\n")
        return either.load("drags", file, stock="hake")

    load("")
    assert not load("").changed
    [moved] = load("0").moved
    assert (moved["before"], moved["after"]) == (None, 0)
    [moved] = load("").moved
    assert (moved["before"], moved["after"]) == (0, None)
