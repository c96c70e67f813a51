"""Inclusion, calibration and trace plots show the numbers that they claim to."""

import io
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import stats

from tensorsieve import InputError
from tensorsieve.report import plot_calibration, plot_inclusion, plot_interaction, plot_trace
from tensorsieve.report.calibration import calibration_curve
from tensorsieve.report.genome_axis import genome_axis
from tensorsieve.report.labels import shortened, visible


def points(ax, label):
    (marks,) = [one for one in ax.collections if one.get_label() == label]
    return np.asarray(marks.get_offsets())


def test_ranked_bars_are_the_inclusion_probabilities(pair, ax):
    assert plot_inclusion(pair, ax) is ax
    names = [label.get_text() for label in ax.get_yticklabels()]
    inclusion = dict(zip(pair.feature_names_in_, pair.inclusion_probabilities_, strict=True))
    assert set(names[:2]) == {"a", "b"}
    assert [bar.get_width() for bar in ax.patches] == [inclusion[name] for name in names]


def test_sequences_are_drawn_at_their_positions_not_their_columns(sequences, ax):
    plot_inclusion(sequences, ax)
    assert points(ax, "Signal").tolist() == [[8, 1]]


def test_a_shared_signal_stands_above_its_members_on_its_chromosome(genome, ax):
    plot_inclusion(genome, ax)
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert labels == ["1", "2", "10", "X", "?"]
    ((x, joint),) = points(ax, "Signal")
    assert joint > 0.99 > points(ax, "One predictor")[:, 1].max()
    assert labels[np.abs(ax.get_xticks() - x).argmin()] == "2"
    assert "1 with no known position" in ax.get_xlabel()


def test_chromosomes_are_in_natural_order():
    names = ["chrUn_10", "chrM", "chr10", "chrX", "chr2B", "chrUn_9", "chr2A", "chr1", "chrY"]
    axis = genome_axis(pd.Series(names), np.full(len(names), 5))
    assert axis.names == ["1", "2A", "2B", "10", "X", "Y", "M", "Un_9", "Un_10"]


def test_one_chromosome_is_drawn_in_megabases_and_no_positions_give_no_axis():
    axis = genome_axis(pd.Series(["2", "2"]), np.array([136_400_000, 136_700_000]))
    assert axis.in_megabases and np.allclose(axis.x, [136.4, 136.7])
    assert genome_axis(pd.Series(["1", "0"]), np.array([0, 7])) is None


@given(st.lists(st.tuples(st.sampled_from(["0", "1", "2", "X"]), st.integers(0, 9)), max_size=20))
def test_every_variant_lies_in_its_own_band(variants):
    chromosomes, positions = zip(("1", 4), *variants, strict=True)
    axis = genome_axis(pd.Series(chromosomes), np.array(positions))
    bands = [axis.names[band] for band in np.searchsorted(axis.edges, axis.x) - 1]
    assert bands == [c if at and c != "0" else "?" for c, at in [("1", 4), *variants]]


def test_a_calibration_curve_equals_a_count_by_hand():
    curve = calibration_curve(np.array([0, 0, 1, 1, 1]), np.array([0, 0.1, 0.2, 0.9, 1]), 4)
    assert np.allclose(curve.predicted, [0.1, 0.95]) and np.allclose(curve.observed, [1 / 3, 1])
    assert np.allclose([curve.lower[0], curve.upper[0]], stats.beta(1.5, 2.5).interval(0.95))


def test_calibration_follows_the_order_of_classes(ax):
    y, probabilities = ["case", "control", "control", "control"], np.tile([0.9, 0.1], (4, 1))
    plot_calibration(y, probabilities, ["control", "case"], ax)
    assert np.allclose(points(ax, "Class “case”"), [[0.1, 0.25]])


def test_calibration_pools_many_classes(ax):
    plot_calibration(np.arange(9), np.eye(9), ax=ax)
    assert points(ax, "All 9 classes together").tolist() == [[0, 0], [1, 1]]


@pytest.mark.parametrize(
    ("y", "probabilities", "classes", "message"),
    [
        ([0, 1], [0.2, 0.8], None, "Pass all of predict_proba"),
        ([0, 1], [[2, -1], [0, 1]], None, "between 0 and 1"),
        ([0, 1], [[np.nan, 1], [0, 1]], None, "between 0 and 1"),
        ([0, 1], np.eye(2), ["a", "b"], "not in classes: '0', '1'"),
        (["a", None], np.eye(2), None, "none missing"),
    ],
)
def test_calibration_refuses_what_it_cannot_read(y, probabilities, classes, message, ax):
    with pytest.raises(InputError, match=message):
        plot_calibration(y, probabilities, classes, ax)


def test_the_trace_has_each_chain(pair, ax):
    plot_trace(pair, ax)
    assert np.array_equal([line.get_ydata() for line in ax.lines], pair._result.trace.log_density)


@pytest.mark.parametrize("plot", [plot_inclusion, plot_interaction, plot_trace, plot_calibration])
def test_odd_names_draw_quietly_and_no_setting_changes(plot, hostile, hostile_data):
    arguments = [hostile]
    if plot is plot_calibration:
        arguments = [hostile_data.y, hostile.predict_proba(hostile_data)]
    pyplot.switch_backend("agg")
    before = dict(matplotlib.rcParams)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if matplotlib.__version_info__ < (3, 11):  # which first ships a font for every script
            warnings.filterwarnings("ignore", "Glyph")
        ax = plot(*arguments)
        ax.figure.savefig(io.BytesIO(), format="png", dpi=40)
    pyplot.close(ax.figure)
    assert dict(matplotlib.rcParams) == before


def test_odd_names_stay_text(hostile, ax):
    names = {label.get_text() for label in plot_inclusion(hostile, ax).get_yticklabels()}
    assert {"<script>alert(1)</script>", "$x_$", "基因", r"a\x00\x1b\u202eb"} <= names


@given(st.text(st.characters()), st.integers(3, 40))
def test_any_name_becomes_one_short_line(name, limit):
    assert len(shortened(name, limit)) <= limit
    assert len(visible(name).splitlines()) <= 1
    assert b"\x00" not in visible(name).encode()
