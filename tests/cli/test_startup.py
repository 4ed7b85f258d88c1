"""What a run compiles and imports, and what its helper processes leave behind."""

import gc
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from unittest import mock

import networkx
import numpy as np
import pandas as pd
import pytest

import lvggm
from lvggm.cli import commands, compiling, main
from lvggm.io.write.result_files import _write_graphml
from lvggm.kernels import jit
from lvggm.kernels.threshold import soft_threshold
from lvggm.synthetic import chains, consecutive_groups, make_truth

ROWS = make_truth(12, chains, consecutive_groups([6, 6])).sample(400)
POPEN = subprocess.Popen
TINY = """
from lvggm.kernels.jit import kernel

@kernel("f")
def double(number):
    return 2 * number
"""


@pytest.mark.parametrize("out_order", "CF")
def test_a_kernel_keeps_one_signature_for_any_layout_and_type(out_order):
    matrix = np.arange(9.0).reshape(3, 3) - 4
    frozen = np.frombuffer(matrix.tobytes()).reshape(3, 3)
    strided = matrix.repeat(2, axis=1)[:, ::2]
    for given in (matrix, np.asfortranarray(matrix), frozen, strided, matrix.astype(np.int32)):
        out = np.zeros((3, 3), order=out_order)
        soft_threshold(given, 1, np.float32(1), out)
        np.testing.assert_array_equal(out, matrix - matrix.clip(-1, 1))
    assert len(soft_threshold.signatures) == 1
    with pytest.raises(TypeError, match="Argument 0"):
        soft_threshold(matrix[0], 1.0, 1.0, out)


def test_the_first_run_covers_every_kernel_but_those_of_omega():
    package = Path(lvggm.__file__).parent
    found = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts)
        for path in package.rglob("*.py")
        if "\n@kernel(" in path.read_text("utf-8")
    }
    assert found - {"lvggm.kernels.tpi"} == set(compiling.MODULES)


def test_a_second_run_loads_neither_the_compiler_nor_networkx(tmp_path):
    answers = (ROWS / ROWS.std(axis=0)).round().clip(-2, 2)
    pd.DataFrame(answers).add_prefix("q").to_csv(tmp_path / "data.csv", index=False)
    arguments = ["fit", str(tmp_path / "data.csv"), "-o", str(tmp_path / "out"), "--jobs", "1"]
    assert main(arguments) == 0
    command = [sys.executable, "-X", "importtime", "-m", "lvggm", *arguments]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "numba" in imported
    assert not {"numba.np.linalg", "networkx"} & imported


def test_the_command_starts_without_an_optimiser():
    code = "import sys, lvggm.cli.commands; sys.exit('scipy.optimize' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_call_from_python_starts_no_process_and_leaves_the_collector(tmp_path, monkeypatch):
    monkeypatch.setattr(commands, "compile_ahead", ahead := mock.Mock())
    pd.DataFrame(ROWS).add_prefix("x").to_csv(tmp_path / "data.csv", index=False)
    frozen = gc.get_freeze_count()
    assert main(["fit", str(tmp_path / "data.csv"), "-o", str(tmp_path / "out")]) == 0
    assert not ahead.called
    assert gc.get_freeze_count() <= frozen


@pytest.fixture
def uncached(tmp_path, monkeypatch):
    """Two new kernels in place of the package's, on two cores; and the processes started."""
    names, started = ["tiny_first", "tiny_second"], []
    for name in names:
        (tmp_path / f"{name}.py").write_text(TINY)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(compiling, "MODULES", names)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)

    def recorded(*arguments, **options):
        started.append(POPEN(*arguments, **options))
        return started[-1]

    kernels = [import_module(name).double for name in names]
    monkeypatch.setattr(subprocess, "Popen", recorded)
    yield kernels, started
    for name in names:
        del sys.modules[name]


def test_helpers_fill_the_cache_once(uncached):
    kernels, started = uncached
    announce = mock.Mock()
    compiling.compile_ahead(1, announce)
    assert not started
    assert all(map(jit.awaits_cache, kernels))
    for _ in range(2):
        compiling.compile_ahead(-1, announce)
    assert [helper.returncode for helper in started] == [0, 0]
    assert announce.call_count == 1
    assert [kernel(2) for kernel in kernels] == [4, 4]
    assert not any(kernel.stats.cache_misses for kernel in kernels)


def test_an_interrupt_ends_the_helpers(uncached, monkeypatch):
    wait, interrupts = POPEN.wait, [KeyboardInterrupt]

    def interrupted(process):
        if interrupts:
            raise interrupts.pop()
        return wait(process)

    monkeypatch.setattr(POPEN, "wait", interrupted)
    with pytest.raises(KeyboardInterrupt):
        compiling.compile_ahead(-1, mock.Mock())
    assert [helper.returncode in (None, 0) for helper in uncached[1]] == [False, False]


def test_graphml_is_what_networkx_writes(tmp_path):
    names = ["größe", 'a<b & "c"', *(f"x{i}" for i in range(10))]
    network = lvggm.LatentNetwork().fit(pd.DataFrame(ROWS, columns=names))
    graph = network._with_facets(assessed=True)
    _write_graphml(tmp_path / "graph.graphml", graph)
    lines = (tmp_path / "graph.graphml").read_text("utf-8").splitlines()
    assert lines[1:] == list(networkx.generate_graphml(network.to_networkx()))
