"""Tables with more columns than rows, and the memory that a fit needs."""

import numpy as np
import pytest
from data_tables import draw, moments_of, prepare, punch, two_causes
from numpy.testing import assert_allclose
from scipy import linalg

from lvggm import InputError, LatentGraphicalModel, LatentNetwork
from lvggm.data.screen import memory

WIDE = draw(two_causes(60, 0.85), 30)


@pytest.mark.parametrize(
    ("values", "settings"),
    [
        (WIDE, {}),
        (WIDE, {"correlation": "rank"}),
        (punch(WIDE, 0.1), {}),
        (np.exp(WIDE), {"transform": "clr"}),
        (np.exp(WIDE) / np.exp(WIDE).sum(axis=1, keepdims=True), {}),
    ],
)
def test_the_root_gives_the_correlation_and_nothing_is_factorised(values, settings, monkeypatch):
    for name in ("eigh", "eigvalsh", "cholesky"):
        monkeypatch.delattr(linalg, name)
    moments = prepare(values, **settings)[0].moments
    assert len(moments.root) <= 31
    assert moments.shrinkage == pytest.approx(2 / moments.n_samples)
    rebuilt = moments.root.T @ moments.root + moments.shrinkage * np.eye(120)
    assert_allclose(moments.correlation, rebuilt, atol=1e-12)


def test_wide_correlations_are_numpys_and_a_long_table_has_no_root():
    moments = moments_of(WIDE)
    assert_allclose(moments.root.T @ moments.root / (1 - 2 / 30), np.corrcoef(WIDE.T), atol=1e-12)
    assert moments_of(WIDE[:, :29]).root is None


def test_a_rounded_copy_in_other_units_is_named():
    values = np.column_stack((WIDE, (-2.54 * WIDE[:, 7]).round(5)))
    assert any("up to units: ('v7', 'v120')." in text for text in prepare(values)[1].warnings)


@pytest.mark.parametrize("model", [LatentGraphicalModel(), LatentNetwork(correlation="polychoric")])
def test_a_wide_fit_that_needs_whole_matrices_asks_for_their_memory(model, monkeypatch):
    monkeypatch.setattr(memory, "_rooms", lambda: [(1e8, "this machine")])
    answers = np.random.default_rng(0).integers(3, size=(30, 1500))
    with pytest.raises(InputError, match=r"1,500 variables needs about 0\.1"):
        model.fit(answers)


def test_missing_cells_of_a_wide_table_are_predicted():
    holed, whole = punch(WIDE, 0.15), moments_of(WIDE).correlation
    by_means = moments_of(np.where(np.isnan(holed), np.nanmean(holed, axis=0), holed)).correlation
    moments = moments_of(holed)
    assert np.abs(moments.correlation - whole).mean() < 0.7 * np.abs(by_means - whole).mean()
    assert moments.n_samples == pytest.approx(30 * 0.85**2, rel=0.05)


@pytest.mark.parametrize(
    ("membership", "file"),
    [("0::/job/step", "job/memory.max"), ("4:memory:/job", "memory/job/memory.limit_in_bytes")],
)
def test_a_jobs_memory_limit_stops_the_fit_at_once(membership, file, tmp_path, monkeypatch):
    pytest.importorskip("resource")
    (tmp_path / "cgroup").write_text(f"1:cpu:/\n{membership}\n")
    (tmp_path / file).parent.mkdir(parents=True)
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    (tmp_path / file).write_text("max\n")
    memory.check_memory(5, 4000)
    (tmp_path / file).write_text("100000000\n")
    with pytest.raises(
        InputError, match=r"4,000 variables needs .* job or container leaves 0.1 GB"
    ):
        prepare(np.zeros((5, 4000)))


def test_the_address_space_and_the_machine_are_limits(monkeypatch):
    resource = pytest.importorskip("resource")
    with pytest.raises(InputError, match="GB of memory"):
        memory.check_memory(10**12, 100)
    limits = {resource.RLIMIT_AS: (10**8, 10**8)}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: limits.get(kind, (10**15,) * 2))
    with pytest.raises(InputError, match="ulimit -v"):
        memory.check_memory(5, 4000)
