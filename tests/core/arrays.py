"""Small problems for the tests of the core."""

from mne_csc import core

from .oracles import synthesise, unit


def random_dictionary(rng, n_atoms, n_channels, length, rank1=True):
    if rank1:
        u = rng.normal(size=(n_atoms, n_channels))
        v = rng.normal(size=(n_atoms, length))
        return core.Rank1(unit(u), unit(v))
    atoms = unit(rng.normal(size=(n_atoms, n_channels * length)))
    return core.FullRank(atoms.reshape(n_atoms, n_channels, length))


def planted_segments(rng, dictionary, lengths, density=0.01, noise=0.02):
    segments = []
    for n_times in lengths:
        shape = (len(dictionary), n_times - dictionary.n_times_atom + 1)
        z = (rng.random(shape) < density) * rng.uniform(0.5, 1.5, shape)
        x = synthesise(z, dictionary.to_array())
        segments.append(x + noise * rng.normal(size=x.shape))
    return segments
