"""Long format: what is recognised, and the pivot."""

import shlex

import numpy as np
import pandas as pd
import pytest
from tables import NAMES, read, samples

from lvggm import DataWarning, InputError, read_table
from lvggm.cli import main

WIDE = samples(60).round(3)
WORDS = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
DAYS = pd.bdate_range("2021-12-01", periods=60)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def melted(wide=WIDE, item="item", value="resp", **ids):
    ids = ids or {"id": np.arange(len(wide)) + 1}
    return wide.assign(**ids).melt(list(ids), var_name=item, value_name=value)


def csv(frame):
    return frame.to_csv(index=False)


def shapes():
    rng = np.random.default_rng(1)
    long, noise = melted(), rng.random(WIDE.size).round(2)
    prices = melted(item="Ticker", value="Close", Date=DAYS)
    diary = melted(person=np.arange(60) // 5, day=np.arange(60) % 5)
    quotes = {name: noise + k for k, name in enumerate(["Open", "High", "Low", "Volume"])}
    yield long.assign(rt=noise), "id item resp"
    yield long.assign(age=20 + long.id % 17, scale=long.item.str[0]), "id item resp"
    yield long.sample(frac=0.6, random_state=0), "id item resp"
    yield long.assign(item=long.item.map(NAMES.index)), "id item resp"
    yield long.set_axis(["Vp", "Aufgabe", "Punkte"], axis=1), "Vp Aufgabe Punkte"
    yield long[["resp", "item", "id"]].reset_index(), "id item resp"
    yield prices.assign(**quotes), "Date Ticker Close"
    yield prices.rename(columns={"Close": "Adj Close"}), "Date Ticker 'Adj Close'"
    yield diary.assign(rt=noise), "person day item resp"
    yield diary.rename(columns={"day": "cond"}), "person cond item resp"


@pytest.mark.parametrize(("frame", "columns"), list(shapes()))
def test_long_format_is_named_with_a_flag_that_works(path, frame, columns):
    try:
        said = read(path, csv(frame))[1]
    except InputError as error:  # With one column to fit.
        said = str(error)
    assert "long format" in said
    assert f"--long {columns} " in said
    table, remarks = read(path, long=())
    assert f"--long {columns})" in remarks
    assert table.values.shape == WIDE.shape
    given = read(path, long=tuple(shlex.split(columns)))[0]
    np.testing.assert_array_equal(given.values, table.values)
    order = np.argsort(table.names) if "a1" in table.names else slice(None)
    seen = ~np.isnan(values := table.values[:, order])
    assert seen.sum() == len(frame)
    np.testing.assert_array_equal(values[seen], WIDE.to_numpy()[seen])


def test_long_format_that_shows_only_after_exclude_is_named_with_a_flag(path, rng, capsys):
    frame = melted(item="item no")
    path.write_text(csv(frame.assign(**{f"x{k}": rng.random(len(frame)) for k in range(4)})))
    assert "long format" not in read(path)[1]
    command = ["fit", str(path), "--exclude", "x*", "--quiet", "--out"]
    main([*command, str(path.parent / "long")])
    remedy = capsys.readouterr().err.partition("as a variable, pass ")[2].partition(" (in")[0]
    assert remedy == "--long id 'item no' resp"
    assert main([*command, str(path.parent / "wide"), *shlex.split(remedy)]) == 0
    assert list(pd.read_csv(path.parent / "wide" / "variables.csv")["variable"]) == list(NAMES)


def test_panels_experiments_and_counts_of_patterns_are_not_long(path, rng):
    keys = {"id": np.arange(60) // 5, "day": np.arange(60) % 5}
    trials = {"subject": keys["id"], "item": np.tile([*"vwxyz"], 12)}
    patterns = pd.DataFrame(rng.integers(0, 9, (3000, 3)), columns=[*"abc"]).value_counts()
    words = pd.DataFrame(rng.choice(WORDS, (60, 6)), columns=NAMES[:6])
    for frame in (
        WIDE.assign(**keys),
        WIDE.iloc[:, :3].assign(**keys),
        WIDE.iloc[:, :4].assign(**trials),
        words.assign(**keys),
        patterns.reset_index(),
    ):
        assert "long format" not in read(path, csv(frame))[1]
        with pytest.raises(InputError, match="not recognised"):
            read(path, long=())


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%Y", "%b %d, %Y", "%y-%m-%d"]
)
def test_dates_end_up_in_time_order(path, form):
    frame = melted(item="Ticker", value="Close", Date=DAYS.strftime(form))
    table, _ = read(path, csv(frame.sample(frac=1, random_state=0)), long=())
    assert list(table.labels["Date"]) == list(DAYS.strftime(form))
    np.testing.assert_array_equal(table.values[:, np.argsort(table.names)], WIDE)


def test_items_are_chosen_and_coded_as_columns_are(path, rng):
    codes = pd.DataFrame(rng.integers(0, 5, WIDE.shape), columns=NAMES)
    frame = melted(codes.map(WORDS.__getitem__)).sort_values("id", kind="stable").drop(60)
    frame.loc[0, "resp"] = "lost"
    path.write_bytes(csv(frame).encode())
    table = read_table(path, long=True, columns="a1:a4", exclude="a3", na_values="lost")
    expected = codes[["a1", "a2", "a4"]] + 1.0
    expected.iloc[0, :2] = np.nan
    np.testing.assert_array_equal(table, expected)
    assert table.index.name == "id"
    with pytest.raises(InputError, match="--long id item resp"):
        read(path, columns=("a1",))


def test_a_bad_cell_is_named_by_its_own_row(path):
    frame = melted().astype({"resp": object})
    frame.loc[130, "resp"] = "oops"
    with pytest.raises(InputError, match="Row 132, column 'a3': 'oops'"):
        read(path, csv(frame), long=("id", "item", "resp"))


def test_columns_that_are_constant_within_an_id_keep_their_uses(path, rng):
    frame = melted(person=np.arange(60) // 5, day=np.arange(60) % 5)
    frame = frame.assign(w=frame.person + 1, arm=frame.person % 2, rt=rng.random(len(frame)))
    frame["age"] = (30 + frame.person).where(frame.item == "a2")  # Written once.
    uses = {"weights": "w", "cluster": "person", "by": "arm", "adjust": ("age", "day")}
    table, _ = read(path, csv(frame), long=("person", "day", "item", "resp"), **uses)
    person = np.arange(60) // 5
    assert list(table.names) == NAMES
    np.testing.assert_array_equal(table.weights[1], person + 1)
    np.testing.assert_array_equal(table.covariates["age"], person + 30)
    assert list(table.clusters[1]) == list(map(str, person))
    assert list(table.groups[1]) == list(map(str, person % 2))
    with pytest.raises(InputError, match="'rt' varies within an id"):
        read(path, long=(), adjust=("rt",))


def test_a_repeated_pair_is_an_error(path):
    frame = melted()
    with pytest.raises(InputError, match=r"Rows 3 and 722 repeat id '2', item 'a1'.*wave"):
        read(path, csv(pd.concat([frame, frame[1:2].assign(resp=9)])), long=())
    with pytest.raises(InputError, match="--drop-rows duplicated"):
        read(path, csv(pd.concat([frame, frame[1:2]])), long=())
    np.testing.assert_array_equal(read(path, long=(), drop_rows=("duplicated",))[0].values, WIDE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"long": ("id", "item")}, "three or more"),
        ({"long": ("id", "id", "resp")}, "three or more"),
        ({"long": ("id", "itme", "resp")}, "Close: 'item'"),
        ({"long": (), "transpose": True}, "do not go together"),
        ({"long": (), "matrix": True}, "not a matrix"),
    ],
)
def test_bad_requests(path, options, message):
    with pytest.raises(InputError, match=message):
        read(path, csv(melted()), **options)


def test_an_item_may_be_called_na_but_not_be_blank(path):
    frame = melted(WIDE.rename(columns={"a1": "NA"}))
    frame.loc[100, "item"] = None
    path.write_bytes(csv(frame).encode())
    with pytest.warns(DataWarning, match="Skipped 1 row without an id or an item, such as row 102"):
        assert list(read_table(path, long=["id", "item", "resp"])) == ["NA", *NAMES[1:]]


def test_the_command_gives_the_graph_of_the_wide_file(tmp_path):
    wide = samples(300).round(3)
    for name, frame, flags in (("wide", wide, []), ("long", melted(wide), ["--long"])):
        (source := tmp_path / f"{name}.csv").write_bytes(csv(frame).encode())
        main(["fit", str(source), "--out", str(tmp_path / name), "--quiet", *flags])
    first, second = ((tmp_path / name / "loadings.csv").read_text() for name in ("wide", "long"))
    assert first == second


@pytest.mark.parametrize(
    ("form", "step"), [("%b %Y", "MS"), ("%m/%Y", "MS"), ("%m/%d/%Y %I:%M %p", "7h")]
)
def test_months_and_hours_end_up_in_time_order(path, form, step):
    times = pd.date_range("2000-01-01", periods=60, freq=step).strftime(form)
    frame = melted(item="Ticker", value="Close", Tag=times).sort_values("Tag")
    assert list(read(path, csv(frame), long=())[0].labels["Tag"]) == list(times)


def test_dates_that_read_both_ways_get_a_warning(path):
    days = [f"{1 + k % 12:02}/{1 + k // 12:02}/2020" for k in range(60)][::-1]
    frame = melted(item="Ticker", value="Close", Date=days).sample(frac=1, random_state=0)
    assert "read in several ways" in read(path, csv(frame), long=())[1]


def test_a_doubtful_reading_is_stated_with_the_other(path):
    frame = melted()
    split = frame.assign(scale=frame.item.str[0], item=frame.item.str[1])
    assert "Each 'scale' makes a sample" in read(path, csv(split), long=())[1]
    frame = melted(item="target", value="Ct", mouse=[f"m{k}" for k in range(60)])
    assert "For the reverse, pass --long target mouse Ct." in read(path, csv(frame), long=())[1]
    assert "reverse" not in read(path, long=("mouse", "target", "Ct"))[1]


def test_items_may_be_named_like_ids(path):
    names = ["id", "patient id", "time", "subject", *NAMES[4:]]
    table, _ = read(
        path,
        csv(melted((10 * WIDE).round().set_axis(names, axis=1).add_prefix("_"))).replace(",_", ","),
        long=("id", "item", "resp"),
    )
    assert list(table.names) == names
    np.testing.assert_array_equal(table.label[1], np.arange(60) + 1)


@pytest.mark.parametrize("separator", [";", "\t"])
def test_a_decimal_comma_in_each_row_is_no_separator(path, separator):
    text = melted(Date=DAYS).to_csv(index=False, sep=separator, decimal=",")
    np.testing.assert_array_equal(read(path, text, long=())[0].values, WIDE)
