"""The corrector-predictor method of Chi, Yang and Chen, and its full-Newton baselines."""
