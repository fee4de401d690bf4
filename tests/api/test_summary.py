import numpy as np
import pytest


def test_the_table_keeps_its_columns_and_gains_the_shape(eeg, eeg_atoms):
    table = eeg_atoms.to_data_frame()
    released = ["atom", "peak_channel", "peak_frequency", "rate", "explained_variance"]
    assert list(table)[:5] == released
    assert table["label"].tolist() == eeg_atoms.labels
    assert (
        table["count"].tolist() == np.bincount(eeg_atoms.encode(eeg.raw).atom).tolist()
    )
    mu, blink = (
        table.iloc[
            np.abs(np.corrcoef(source.pattern, eeg_atoms.patterns)[0, 1:]).argmax()
        ]
        for source in (eeg.sources["mu"], eeg.sources["blink"])
    )
    # The blink rises in 60 ms and decays in 110. Mu has sharp peaks, and is symmetric.
    assert blink.rise_decay_symmetry == pytest.approx(60 / 170, abs=0.04)
    assert mu.rise_decay_symmetry == pytest.approx(0.5, abs=0.08)
    assert mu.peak_trough_sharpness > 1.5
