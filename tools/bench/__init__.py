"""Benchmarks. Each sets our work beside a baseline that is measured in the same run."""
