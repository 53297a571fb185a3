"""Reruns the experiments of Chi, Yang and Chen beside their published results."""
