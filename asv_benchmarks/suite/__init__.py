"""The benchmarks that asv finds."""
