"""What Windows does otherwise, as far as another system can show it."""

import errno
import os
import shlex
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import chokka
from analysis.report.text import command_for, shell_word
from analysis.running.workers import workers
from tests.processes import CHOKKA
from tests.release.test_promises import RELEASES, unpacked
from warehouse.engine.failures import is_disk_full
from warehouse.engine.filelocks import is_open_here, lock_holder
from warehouse.engine.folders import draft_folder


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_redirected_input_and_output_keep_every_letter(warehouse, encoding):
    done = subprocess.run(
        [*CHOKKA, "--db", warehouse.label, "sql", "-", "--format", "csv"],
        input="SELECT 'L∞ Ørret' AS name".encode(encoding),
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert done.stdout.decode("utf-8").splitlines() == ["name", "L∞ Ørret"]


def test_an_export_is_marked_as_utf8_for_excel(warehouse, stock, tmp_path):
    files = chokka.export(warehouse, stock(warehouse, "Ørret")(), tmp_path / "out", format="csv")
    with_the_name = [file for file in files if "Ørret".encode() in file.read_bytes()]
    assert with_the_name
    assert all(file.read_bytes().startswith(b"\xef\xbb\xbf") for file in with_the_name)


def test_the_command_that_repeats_a_run_has_no_single_quotes(warehouse, stock):
    assert '--stock "Agulhas sole"' in command_for(stock(warehouse, "Agulhas sole")())


@given(st.text("a \"'$`\\!%;&ø", min_size=1))
def test_a_quoted_word_reaches_a_posix_shell_as_it_was(word):
    if sys.platform == "win32":
        pytest.skip("there is no POSIX shell")
    echoed = subprocess.run(f"printf %s {shell_word(word)}", shell=True, capture_output=True)
    assert echoed.stdout.decode() == word
    assert len(shlex.split(shell_word(word))) == 1


def test_quoting_for_cmd(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_word('6" mesh') == '"6"" mesh"'
    assert shell_word("%PATH%") == '""^%"PATH"^%""'


def test_a_new_warehouse_is_drafted_in_a_folder_that_others_may_enter(tmp_path):
    """On Windows, a folder of mode 700 gives its files an owner-only list of access."""
    (tmp_path / "plain").mkdir()
    with draft_folder(tmp_path) as folder:
        modes = [stat.S_IMODE(each.stat().st_mode) for each in (folder, tmp_path / "plain")]
    assert modes[0] == modes[1]


def test_full_disks_and_locks_are_known_in_any_language(tmp_path):
    in_german = OSError(errno.EINVAL, "Nicht genügend Speicherplatz")
    assert not is_disk_full(in_german)
    in_german.winerror = 112
    assert is_disk_full(in_german)

    message = "Der Prozess kann nicht zugreifen.\nFile is already open in\nC:\\R\\rsession (PID 42)"
    assert lock_holder(tmp_path, message) == "C:\\R\\rsession (PID 42)"


def test_an_upgrade_where_an_open_file_cannot_be_replaced(tmp_path, monkeypatch):
    old_file = unpacked(RELEASES[0], tmp_path)
    replace = os.replace

    def as_on_windows(source, target):
        if is_open_here(Path(target)):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    warehouse = chokka.Warehouse(old_file)
    assert warehouse.upgrade().from_format == "0001"
    assert warehouse.check().ok


def test_more_jobs_than_windows_allows(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        pool = workers(100, None, lambda task, done: None)
    with pool as started:
        assert started.size == 61
