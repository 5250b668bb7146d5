"""What papers claim, stated as tests, and `reproduce`, which runs them and writes a report."""

from flocking.claims._claim import Claim, Expected, Finding, claim
from flocking.claims._judgement import Judgement
from flocking.claims._reproduce import reproduce
from flocking.claims._trial import Trial
from flocking.plot._claim import Curve, Panel

__all__ = ["Claim", "Curve", "Expected", "Finding", "Judgement", "Panel", "Trial", "claim", "reproduce"]
