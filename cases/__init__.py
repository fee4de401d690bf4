"""The recordings, scores and cases that the tests and the benchmarks share."""
