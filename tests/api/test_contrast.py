from contextlib import nullcontext

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mne_csc import compute_group_contrast, read_activations

from ..planted import with_data
from ..trains import activations_at, as_cues, noise_raw, poisson

CONDITIONS = ["rest", "move", "imagine"]


def tables_of(values):
    """Make one trial of each value, from (n_subjects, n_atoms, n_conditions)."""
    atom, condition = np.indices(np.shape(values)[1:]).reshape(2, -1)
    shared = {"atom": atom, "condition": np.array(CONDITIONS)[condition]}
    return [pd.DataFrame({**shared, "rate": np.ravel(each)}) for each in values]


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_two_conditions_are_an_exact_paired_t_test():
    values = normal(8, 1, 2) + [0, 0.8] + 10 * np.arange(8)[:, None, None]
    contrast = compute_group_contrast(tables_of(values))
    rest, move = values[:, 0].T
    t = stats.ttest_rel(rest, move).statistic
    signs = 1 - 2 * np.indices([2] * 8).reshape(8, -1).T
    null = stats.ttest_1samp(signs * (rest - move), 0, axis=1).statistic
    assert_allclose(contrast.p_value, np.mean(np.abs(null) >= abs(t) - 1e-9))
    assert_allclose(contrast.effect_size, t**2 / (t**2 + 7))
    table = contrast.to_data_frame()
    assert list(table)[:4] == ["name", "n_subjects", "rate_rest", "rate_move"]
    assert_allclose(table.iloc[0, 1:4].tolist(), [8, rest.mean(), move.mean()])


def test_three_conditions_are_a_repeated_measures_anova():
    values = normal(20, 1, 3) + np.array([0, 0.2, 0.5])
    within = values[:, 0] - values[:, 0].mean(axis=1, keepdims=True)
    effect = 20 * np.square(within.mean(axis=0)).sum()
    error = np.square(within - within.mean(axis=0)).sum()
    contrast = compute_group_contrast(tables_of(values), rng=0)
    assert_allclose(contrast.effect_size, effect / (effect + error))
    assert_allclose(contrast.p_value, stats.f.sf(19 * effect / error, 2, 38), atol=0.02)
    two = compute_group_contrast(tables_of(values), conditions=["imagine", "rest"])
    assert_allclose(two.mean[0], values[:, 0, [2, 0]].mean(axis=0))


def test_groups_are_an_anova_of_each_subjects_mean():
    groups = np.repeat(["young", "old", "ill"], [8, 12, 10])
    values = normal(30, 1, 2) + 0.6 * (groups == "old")[:, None, None]
    parts = np.split(values.mean(axis=(1, 2)), [8, 20])
    anova = stats.f_oneway(*parts)
    contrast = compute_group_contrast(tables_of(values), groups, rng=0)
    assert contrast.levels == ["young", "old", "ill"]
    assert_allclose(contrast.effect_size, 1 / (1 + 27 / 2 / anova.statistic))
    assert_allclose(contrast.p_value, stats.alexandergovern(*parts).pvalue, atol=0.02)
    named = {f"s{i}": table for i, table in enumerate(tables_of(values))}
    series = pd.Series(groups, list(named))[::-1]
    for keyed in (series, series.to_dict()):
        again = compute_group_contrast(named, keyed, rng=0)
        assert_array_equal(again.p_value, contrast.p_value)


def test_atoms_of_few_subjects_do_not_hide_a_shared_effect():
    values = np.full((10, 4, 2), np.nan)
    values[:, 0] = normal(10, 2) + np.array([0, 2.5])
    values[:2, 1], values[2:4, 2], values[0, 3] = [0, 1], [0, 1], [0, 1]
    with pytest.warns(RuntimeWarning, match="Left out"):
        contrast = compute_group_contrast(tables_of(values))
    assert contrast.p_value[0] < 0.01
    assert_array_equal(contrast.p_value[1:] >= 0.5, True)
    assert_array_equal(np.isnan(contrast.effect_size), [0, 0, 0, 1])


def test_equal_values_are_no_effect():
    values = np.broadcast_to([[0, 0], [0.3, 0.1 + 0.2]], (8, 2, 2))
    for groups in (None, [0, 1] * 4):
        contrast = compute_group_contrast(tables_of(values), groups)
        assert_array_equal([contrast.p_value, contrast.effect_size], [[1, 1], [0, 0]])


def test_trials_weigh_by_what_they_saw_and_subjects_alike():
    table = pd.DataFrame(
        {
            "name": "mu",
            "condition": ["rest", "rest", "rest", "rest", "move"],
            "count": [1, 3, 0, 0, 2],
            "seconds": [1, 2, 5, 0, 1],
            "rate": [1, 1.5, 0, np.nan, 2],
            "duration": [0.1, 0.5, np.nan, np.nan, 0.2],
        }
    )
    tables = [table] * 6 + [pd.concat([table.assign(rate=table.rate * 8)] * 50)]
    means = {"rate": [2 * 4 / 8, 4], "duration": [0.4, 0.2], "count": [4 / 3, 2]}
    for measure, expected in means.items():
        contrast = compute_group_contrast(tables, measure=measure)
        assert_allclose(contrast.mean, [expected])


@pytest.fixture(scope="module")
def study():
    """Eight subjects' tables. Only the second atom's rate falls during movement."""
    rng, samples = np.random.default_rng(0), np.arange(100, 6000, 200)
    moving = np.ones(6200)
    moving[samples[1::2, None] + np.arange(100)] = 0.3
    cues, tables = as_cues(samples, np.arange(30) % 2 + 1), {}
    for subject in range(8):
        trains = [poisson(rng, rate) for rate in (np.full(6200, 3), 5 * moving)]
        tables[f"s{subject}"] = activations_at(noise_raw(62), trains).to_trials(
            cues[: 30 - subject], 0, 1, {"rest": 1, "move": 2}
        )
    return tables


def test_every_measure_of_a_table_can_be_tested(study):
    contrast = compute_group_contrast(study)
    assert_allclose(contrast.mean, [[3, 3], [5, 1.5]], rtol=0.15)
    assert contrast.p_value[1] == 2 / 2**8  # all eight subjects agree
    for measure in ("count", "time", "amplitude", "onset", "duration", "peak", "snr"):
        assert np.isfinite(compute_group_contrast(study, None, measure).values).all()


def test_it_says_who_was_left_out_and_why(study):
    tables = {subject: table.copy() for subject, table in study.items()}
    tables["s0"] = tables["s0"].query("condition == 'rest'")
    tables["s1"] = tables["s1"].query("atom == 1").assign(atom=0)
    tables["s2"].loc[tables["s2"].eval("atom == 0 and condition == 'rest'"), "snr"] = (
        None
    )
    with pytest.warns(RuntimeWarning, match="'s0' for 2 of 2 atoms.*'s1' for 'atom00'"):
        contrast = compute_group_contrast(tables, measure="snr")
    assert contrast.left_out.to_numpy().tolist() == [
        ["s0", "atom00", "no clean trial of 'move'"],
        ["s0", "atom01", "no clean trial of 'move'"],
        ["s1", "atom00", "no such atom"],
        ["s2", "atom00", "no snr in any trial of 'rest'"],
    ]
    assert_array_equal(contrast.n_subjects, [5, 7])


@pytest.mark.parametrize(
    ("too_few", "enough", "least"),
    [
        (None, None, "0.062"),
        ("aaabbb", "aaabbbb", "0.1"),
        ("aabbbb", "aabbbbb", "0.067"),
    ],
)
def test_too_few_subjects_are_warned_of(too_few, enough, least):
    def test(groups, n_subjects):
        values = [[[0, 1 + (g == "a")]] for g in groups or "a" * n_subjects]
        return compute_group_contrast(tables_of(values), groups and list(groups))

    with pytest.warns(RuntimeWarning, match=f"smallest possible is {least}\\."):
        assert f"{test(too_few, 5).p_value[0]:.2g}" == least
    assert test(enough, 6).p_value[0] < 0.05


@pytest.mark.parametrize("groups", [None, ["$a", "b$"] * 4])
def test_the_plot_shows_every_subject(study, groups):
    contrast = compute_group_contrast({s: t[::-1] for s, t in study.items()}, groups)
    assert len(contrast.plot().axes) == 2
    axes = plt.subplot()
    contrast.plot("atom01", axes=axes).canvas.draw()
    drawn = [line.get_ydata() for line in axes.lines]
    assert_allclose(drawn, contrast.values[:, contrast.names.index("atom01")])
    assert axes.get_title().startswith("atom01\nn = 8, p = ")


@pytest.mark.parametrize(
    ("ratio", "spread", "warns"),
    [(1.3, 0.5, True), (1.03, 0.01, True), (1.03, 0.1, False)],
)
def test_a_background_counts_if_it_is_much_or_steadily_larger(ratio, spread, warns):
    groups = np.repeat([0, 1], 5)
    levels = ratio**groups * np.exp(spread * np.tile(np.linspace(-1, 1, 5), 2))
    tables = [
        table.assign(name=["mu", "beta"], background=level)
        for table, level in zip(
            tables_of([[[g], [1]] for g in groups]), levels, strict=True
        )
    ]
    message = rf"background of mu \({ratio:.2f} times\)\."
    with pytest.warns(RuntimeWarning, match=message) if warns else nullcontext():
        assert compute_group_contrast(tables, groups).p_value[0] < 0.05


def test_the_background_is_the_noise_in_volts(atoms, raw, tmp_path):
    def background(activations):
        return activations.to_trials([500])["background"].to_numpy()

    louder = with_data(raw, 1.3 * raw.get_data())
    activations = atoms.encode(raw)
    for each in (atoms, atoms.adapt(louder)):
        assert_allclose(
            background(each.encode(louder)) / background(activations), 1.3, 0.05
        )
    # An event's snr is its peak over the background, where that is steady.
    peaks = np.abs(atoms.patterns).max(axis=1)
    assert_allclose(peaks / background(activations), atoms.to_data_frame().snr, 0.25)
    activations.save(tmp_path / "events.npz")
    read = read_activations(tmp_path / "events.npz")
    assert_array_equal(background(read), background(activations))


def test_groups_that_differ_in_gain_or_noise_do_not_differ_silently(eeg, eeg_atoms):
    rng, cues = np.random.default_rng(0), np.arange(100, 5400, 500)
    parts = [eeg.raw.copy().crop(t, t + 60) for t in (0, 40, 80, 119)]

    def compare(change, prepare=eeg_atoms.adapt):
        changed = [with_data(raw, change(raw.get_data())) for raw in parts]
        raws = parts + [raw.set_eeg_reference() for raw in changed]
        tables = [
            prepare(raw).encode(raw).to_trials(cues + raw.first_samp, 0, 5)
            for raw in raws
        ]
        return compute_group_contrast(tables, [0] * 4 + [1] * 4)

    def noisier(data):
        return data + 5 * data.std() * rng.normal(size=data.shape)

    assert_allclose(*compare(lambda data: 1.4 * data).mean.T, rtol=0.02)
    # Half of the events lie just above these thresholds, where a lower gain hides them.
    strict = eeg_atoms.copy().set_thresholds(dict(eeg_atoms.to_data_frame().snr))
    for change in [(noisier,), (lambda data: 0.7 * data, lambda raw: strict)]:
        with pytest.warns(RuntimeWarning, match="also differ in the size of the back"):
            assert compare(*change).p_value.min() < 0.05


def test_an_atom_that_the_first_subject_lacks_does_not_come_last(study):
    first, *others = study.values()
    with pytest.warns(RuntimeWarning, match="Left out"):
        contrast = compute_group_contrast([first.query("atom > 0"), *others])
    assert contrast.names == compute_group_contrast(others).names


def test_bad_input_is_named(study):
    tables = list(study.values())
    rest = [table.query("condition == 'rest'") for table in tables]
    unlike = [table.assign(name=f"mu{i}") for i, table in enumerate(tables)]
    for message, *arguments in [
        ("list or a dict of at least two", tables[0]),
        ("subject 1 must be a DataFrame", [tables[0], None]),
        ("no column 'condition'", [t.drop(columns="condition") for t in tables]),
        ("named 'power'. Choose measure among .*rate", tables, None, "power"),
        ("only the condition 'rest'", rest),
        ("No atom can be tested.*no such atom", unlike),
        ("each of the 8 subjects", tables, [0, 1]),
        ("Subject 's1' has no group", study, {"s0": "a"}),
        ("All subjects are in the group 'a'", tables, ["a"] * 8),
        ("group 'b' has only subject 7", tables, list("aaaaaaab")),
        ("has 's0' more than once", study, pd.Series([0, 1] * 8, [*study, *study])),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            compute_group_contrast(*arguments)
    with pytest.raises(ValueError, match="conditions must be some of"):
        compute_group_contrast(tables, conditions=["rest", "sleep"])
    with pytest.raises(ValueError, match="n_permutations must be at most 1,000,000"):
        compute_group_contrast(tables, n_permutations=10**10)


def test_a_series_of_groups_is_never_matched_to_the_wrong_subjects():
    groups = pd.Series(list("aaaabbbb"))
    tables = tables_of([[[10 * (g == "a") + i]] for i, g in enumerate(groups)])
    expected, order = [[11.5, 5.5]], [0, 5, 2, 7, 1, 4, 3, 6]
    shuffled = {i: tables[i] for i in order}
    for trials, series in [
        (tables, groups),
        (tables, groups.set_axis(range(0, 16, 2))),  # rows were filtered out
        (tables, groups.set_axis(list("hgfedcba"))),
        (tables, groups.set_axis([3, 2, 1, 0, 7, 6, 5, 4])),  # either way alike
        (dict(enumerate(tables)), groups[order]),
        (shuffled, groups[order].astype("category")),
        (dict(enumerate(tables, 1)), groups),
    ]:
        assert_allclose(compute_group_contrast(trials, series).mean, expected)
    for trials, series in [([*shuffled.values()], groups[order]), (shuffled, groups)]:
        with pytest.raises(ValueError, match=r"groups.tolist\(\)"):
            compute_group_contrast(trials, series)
