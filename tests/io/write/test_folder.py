"""The output folder: only what a run wrote is ever replaced."""

import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

from lvggm import InputError, __version__
from lvggm.io.write.folder import check_folder, staged
from lvggm.io.write.provenance import files_under

FILES = ["edges.csv", "scores.csv", "figures/graph.svg", "summary.json"]
RELEASED = Path(__file__).parents[2] / "compatibility" / "release_0_1_0" / "folder"
RELEASED_FILES = files_under(RELEASED)
KILLED = """
import os, signal, sys
from pathlib import Path
from lvggm.io.write.folder import staged

folder, moves, *files = sys.argv[1:]
replace, calls = os.replace, iter(range(100))

def dying(source, target):
    if next(calls) == int(moves):
        os.kill(os.getpid(), signal.SIGKILL)
    replace(source, target)

os.replace = dying
with staged(Path(folder)) as scratch:
    (scratch / "figures").mkdir()
    for name in files:
        (scratch / name).write_text('{"run": "killed"}')
"""


def fill(scratch, files, mark):
    for name in files:
        (scratch / name).parent.mkdir(exist_ok=True)
        (scratch / name).write_text(json.dumps({"run": mark}))


def run(folder, files=FILES, mark="new", source="", overwrite=False):
    check_folder(folder, source, files, overwrite=overwrite)
    with staged(folder, source, overwrite) as scratch:
        fill(scratch, files, mark)


def marks(folder):
    return {name: json.loads((folder / name).read_text())["run"] for name in files_under(folder)}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("earlier", [[], FILES, ["summary.json"]], ids=["none", "full", "small"])
def test_a_users_file_stops_the_run_until_overwrite(tmp_path, name, earlier):
    if earlier:
        run(tmp_path, earlier)
    fill(tmp_path, [name], "mine")
    with pytest.raises(InputError, match=f"replace '{name}' in .*--overwrite"):
        check_folder(tmp_path, "", [name])
    assert marks(tmp_path)[name] == "mine"
    run(tmp_path, overwrite=True)
    assert marks(tmp_path) == dict.fromkeys(FILES, "new")


def test_an_edited_summary_is_the_users_and_still_vouches_for_the_rest(tmp_path):
    run(tmp_path)
    summary = tmp_path / "summary.json"
    summary.write_text(summary.read_text().replace('"new"', '"edited"'))
    with pytest.raises(InputError, match=r"replace 'summary\.json' in"):
        run(tmp_path)


def test_a_rerun_removes_its_stale_files_and_keeps_edited_ones_and_inputs(tmp_path):
    run(tmp_path, [*FILES, "demo.csv", "links.csv"], "old")
    fill(tmp_path, ["scores.csv", "notes.txt"], "mine")
    run(tmp_path, ["summary.json"], source=str(tmp_path / "links.csv"))
    kept = {"scores.csv": "mine", "notes.txt": "mine", "demo.csv": "old", "links.csv": "old"}
    assert marks(tmp_path) == kept | {"summary.json": "new"}
    assert not (tmp_path / "figures").exists()
    run(tmp_path, ["demo.csv", "summary.json"])
    assert marks(tmp_path)["demo.csv"] == "new"


def test_a_file_that_appears_during_the_fit_is_kept(tmp_path):
    with pytest.raises(InputError, match=r"edges\.csv"), staged(tmp_path) as scratch:
        fill(scratch, FILES, "new")
        fill(tmp_path, ["edges.csv"], "mine")
    assert marks(tmp_path) == {"edges.csv": "mine"}


def test_overwrite_never_replaces_the_input(tmp_path):
    run(tmp_path)
    with pytest.raises(InputError, match="replace the input"):
        run(tmp_path, source=str(tmp_path / "scores.csv"), overwrite=True)


def test_a_released_runs_folder_is_replaced(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "out", copy_function=shutil.copy)
    run(folder)
    assert marks(folder) == dict.fromkeys(FILES, "new")


@pytest.mark.parametrize("name", RELEASED_FILES)
@pytest.mark.parametrize("change", ["replaced", "extended", "saved later"])
def test_a_changed_file_of_a_released_run_is_kept(tmp_path, name, change):
    folder = shutil.copytree(RELEASED, tmp_path / "out", copy_function=shutil.copy)
    path = folder / name
    if change == "saved later" and name != "summary.json":
        os.utime(path, (0, path.stat().st_mtime + 60))
    else:
        path.write_text((path.read_text() if change == "extended" else "") + "my,notes\n")
    with pytest.raises(InputError, match=name):
        check_folder(folder, "", RELEASED_FILES)


def test_the_released_demos_table_is_told_from_a_users(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "out", copy_function=shutil.copy)
    header = ",".join(f"{group}{member + 1}" for group in "abc" for member in range(15))
    for rows, ours in ((100, False), (2250, True)):
        (folder / "demo.csv").write_text(header + ("\n" + ",".join("0" * 45)) * rows)
        try:
            check_folder(folder, "", ["demo.csv"])
        except InputError:
            assert not ours
        else:
            assert ours


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize("moves", [0, 2, 6])
def test_a_killed_runs_folder_goes_once_the_next_has_succeeded(tmp_path, moves):
    run(tmp_path, mark="old")
    killed = subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(moves), *FILES])
    assert killed.returncode == -signal.SIGKILL
    left = files_under(tmp_path)
    with pytest.raises(ZeroDivisionError), staged(tmp_path):
        raise ZeroDivisionError
    assert files_under(tmp_path) == left
    run(tmp_path)
    assert marks(tmp_path) == dict.fromkeys(FILES, "new")
    assert not list(tmp_path.glob(".*"))


def test_a_users_files_in_hidden_folders_are_not_cleared(tmp_path):
    for place in (".lvggm-x1/old", ".lvggm-notes"):
        (tmp_path / place).mkdir(parents=True)
        fill(tmp_path / place, ["scores.csv"], "mine")
    os.utime(tmp_path / ".lvggm-x1", (0, 0))
    run(tmp_path, ["summary.json"])
    kept = dict.fromkeys(["recovered-x1/scores.csv", ".lvggm-notes/scores.csv"], "mine")
    assert marks(tmp_path) == kept | {"summary.json": "new"}


def test_a_summary_that_is_still_being_written_vouches_for_nothing(tmp_path):
    summary = {"lvggm_version": __version__, "files": ["model.json"]}
    (tmp_path / "model.json").write_text('{"format": "lvggm-model"}')
    with pytest.raises(InputError, match=r"model\.json"), staged(tmp_path) as scratch:
        fill(scratch, ["model.json"], "new")
        (scratch / "summary.json").write_text(json.dumps(summary))


@pytest.mark.skipif(sys.platform == "win32", reason="needs locks")
def test_a_concurrent_run_waits_for_its_turn(tmp_path):
    with ThreadPoolExecutor(1) as pool, staged(tmp_path) as scratch:
        fill(scratch, [*FILES, "links.csv"], "first")
        second = pool.submit(run, tmp_path, FILES, "second")
        assert not wait([second], timeout=0.2).done
    second.result()
    assert marks(tmp_path) == dict.fromkeys(FILES, "second")


def test_another_machines_run_is_left_alone(tmp_path):
    (theirs := tmp_path / ".lvggm-x1@elsewhere/new").mkdir(parents=True)
    run(tmp_path)
    assert theirs.exists()


def test_without_locks_a_concurrent_run_is_left_alone(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError("No locks available")

    if sys.platform != "win32":
        monkeypatch.setattr("fcntl.flock", unsupported)
    (tmp_path / ".lvggm-dead/new").mkdir(parents=True)
    os.utime(tmp_path / ".lvggm-dead", (0, 0))
    with staged(tmp_path) as scratch:
        fill(scratch, FILES, "slow")
        run(tmp_path, [*FILES, "links.csv"], "quick")
    assert marks(tmp_path) == dict.fromkeys(FILES, "slow")
    assert not list(tmp_path.glob(".*"))
