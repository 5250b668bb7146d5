"""The checks that every bundled rule passes, for authors of other rules."""

from flocking.testing._check_rule import check_rule

__all__ = ["check_rule"]
