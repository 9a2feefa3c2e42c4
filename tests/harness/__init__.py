"""Real servers and clients for the tests, the demo and the benchmarks."""
