"""What the tests and benchmarks run on."""
