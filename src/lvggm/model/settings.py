"""The choices that decide a fit's result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from lvggm._validation import check_choice, check_count
from lvggm.data.collection import WEIGHT_KINDS
from lvggm.data.transform.transforms import TRANSFORMS
from lvggm.data.transform.variation import VARIATIONS
from lvggm.errors import InputError

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Settings:
    """See `LatentNetwork` for their meaning. The defaults are those of the paper's model.

    Collections of names are checked and stored as tuples of text, whatever form they came in.
    """

    n_latent: int | str = "auto"
    group_size: int | None = None
    max_latent: int | None = None
    correlation: str = "pearson"
    missing: str = "em"
    n_bootstrap: int = 0
    random_state: int = 0
    linked: bool = False
    groups: dict[str, tuple[str, ...]] | None = None
    edges: str | Pairs = "auto"
    latent_edges: str | Pairs = "auto"
    adjust: tuple[str, ...] = ()
    transformation: str | None = None
    holdout: float | None = None
    by: str | None = None  # The column whose groups are compared.
    weights: str | None = None  # The names of these two columns, if they were given.
    cluster: str | None = None
    weight_kind: str = "frequency"
    serial: bool = False
    variation: str = "total"
    most_variable: int | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.n_latent, str) and self.n_latent == "auto"):
            self._count("n_latent", 0, "'auto' or ")
        for name, least in (("group_size", 1), ("max_latent", 0), ("most_variable", 3)):
            if getattr(self, name) is not None:
                self._count(name, least)
        check_choice("correlation", self.correlation, "auto", "pearson", "rank", "polychoric")
        if self.transformation is not None:
            check_choice("transformation", self.transformation, *TRANSFORMS)
        check_choice("missing", self.missing, "em", "drop")
        check_choice("weight_kind", self.weight_kind, *WEIGHT_KINDS)
        check_choice("variation", self.variation, *VARIATIONS)
        if self.serial not in (True, False):
            raise InputError(f"serial must be True or False, got {self.serial!r}.")
        self._count("n_bootstrap", 0)
        self._count("random_state", 0)
        for name, value in (
            ("serial", bool(self.serial)),
            ("holdout", _share(self.holdout)),
            ("groups", None if self.groups is None else _groups(self.groups)),
            ("edges", _pairs("edges", self.edges, "auto", "none")),
            ("latent_edges", _pairs("latent_edges", self.latent_edges, "auto", "all", "none")),
            ("adjust", () if self.adjust is None else _names("adjust", self.adjust)),
        ):
            object.__setattr__(self, name, value)
        self._check_agreement()

    @property
    def fixes_the_graph(self) -> bool:
        groups = {} if 0 in (self.n_latent, self.max_latent) else self.groups
        if groups is None or self.edges == "auto":
            return False
        return len(groups) < 2 or self.latent_edges != "auto"

    @property
    def unit(self) -> str:
        """What a resample or a holdout draws."""
        if self.cluster:
            return "row" if self.variation == "between" else "cluster"
        return "block" if self.serial else "row"

    def _count(self, name: str, least: int, alternative: str = "") -> None:
        object.__setattr__(self, name, check_count(name, getattr(self, name), least, alternative))

    def _check_agreement(self) -> None:
        if self.variation == "between" and self.cluster in self.adjust:
            raise InputError(f"Adjusting for {self.cluster!r} leaves nothing between its clusters.")
        if self.groups is None:
            if self.latent_edges and not isinstance(self.latent_edges, str):
                raise InputError("latent_edges can list pairs only of the names in groups.")
            return
        h = len(self.groups)
        if self.n_latent not in ("auto", h):
            raise InputError(f"n_latent = {self.n_latent}, but groups has {h}. Give one of them.")
        if self.max_latent is not None and self.max_latent < h:
            raise InputError(f"max_latent = {self.max_latent}, but groups has {h}.")
        if self.group_size is not None:
            raise InputError("groups fixes the members, so group_size cannot be given too.")


def _share(holdout: object) -> float | None:
    if holdout is None or isinstance(holdout, bool):
        return 0.5 if holdout else None
    if not isinstance(holdout, Real) or not 0 < float(holdout) < 1:
        raise InputError(f"holdout must be a share of the rows between 0 and 1, got {holdout!r}.")
    return float(holdout)


def _names(setting: str, names: Any) -> tuple[str, ...]:
    """One name may stand alone. Column labels such as integers are matched by their text."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        names = [names]
    texts = tuple(map(str, names))
    if repeated := [name for at, name in enumerate(texts) if name in texts[:at]]:
        raise InputError(f"{setting} names {repeated[0]!r} twice.")
    return texts


def _groups(groups: Any) -> dict[str, tuple[str, ...]]:
    if not isinstance(groups, Mapping):
        raise InputError(
            "groups must map each latent variable's name to its members, as in "
            f"{{'visual': ['x1', 'x2', 'x3']}}, got {groups!r}."
        )
    checked = {}
    for name, members in zip(_names("groups", groups), groups.values(), strict=True):
        checked[name] = _names(f"The group {name!r}", members)
        if len(checked[name]) < 2:
            raise InputError(f"The group {name!r} needs a list of at least 2 members.")
    return checked


def _pairs(setting: str, pairs: Any, *words: str) -> str | Pairs:
    wanted = f"{setting} must be {', '.join(map(repr, words))} or a list of pairs of names"
    if isinstance(pairs, str) and pairs in words:
        return pairs
    if hasattr(pairs, "columns") and {"source", "target"} <= set(pairs.columns):
        pairs = zip(pairs["source"], pairs["target"], strict=True)  # A table of an earlier fit.
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        raise InputError(f"{wanted}, got {pairs!r}.")
    checked = []
    for pair in pairs:
        ends = () if isinstance(pair, str) or not isinstance(pair, Iterable) else tuple(pair)
        if len(ends) != 2:
            raise InputError(f"{wanted}, but holds {pair!r}.")
        if str(ends[0]) == str(ends[1]):
            raise InputError(f"{setting} joins {str(ends[0])!r} to itself.")
        checked.append((str(ends[0]), str(ends[1])))
    return tuple(checked)
