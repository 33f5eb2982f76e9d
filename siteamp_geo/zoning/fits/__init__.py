"""Regressions of velocity on landform, and the tests between regions."""
