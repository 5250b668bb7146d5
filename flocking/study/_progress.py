"""The bar that counts a study's runs."""

import sys
from typing import Any


def progress_bar(total: int, unit: str, shown: bool) -> Any:
    """A tqdm bar on standard error, which appears only once the study has proved long."""
    from tqdm import tqdm

    interval = 0.2 if sys.stderr.isatty() else 10.0
    return tqdm(total=total, unit=f" {unit}", delay=2, mininterval=interval, leave=False, disable=not shown)
