"""The optional members of a hypothesis at their defaults, in four parts."""

from edfcore.contract.members.data import Input
from edfcore.contract.members.question import Question
from edfcore.contract.members.rows import OtherRows
from edfcore.contract.members.speed import Shortcuts

PARTS = (Question, Input, OtherRows, Shortcuts)


class Defaults(Question, Input, OtherRows, Shortcuts):
    """The optional members that `Hypothesis` and `FittedHypothesis` share."""

    name: str
    """The name that results record."""
