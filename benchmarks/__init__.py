"""Speed and memory, measured through `simulate` and the command line. Run `python -m benchmarks`."""
