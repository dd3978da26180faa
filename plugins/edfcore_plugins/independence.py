"""Independence of columns or blocks. The points are the ranks, and the null permutes them."""

import attrs

import edfcore
from edfcore import InputError, Series, View
from edfcore.authoring import PermutationHypothesis, one_of, option
from edfcore_plugins._blocks import Blocks, Positions, among, as_blocks, located

# Correlations of normal scores: the best at monotone dependence, blind to any other.
_LINEAR = View("linear", Series("hermite", 1, centered=True), sums=[[2]], weight=8)
_SCAN = View("scan", "scan", sums=[[2]], weight=4.5)
# One column's normal score against the other's square, and the two squares.
_CURVED = View("curved", Series("hermite", 3, centered=True), sums=[[2]], weight=0.5)
_SPREAD = View("spread", "spread", sums=[[2]], weight=0.7)
_VIEWS = {
    "default": (
        View("cvm", "centered", sums=["all"], weight=0.1, truncate=True),
        View("watson", "centered_watson", sums=[[3], "all"], truncate=True),
        *(_LINEAR, _SCAN, _CURVED, _SPREAD),
    ),
    "published": (View("cvm"),),
}
# A column often depends on two of another block together, and seldom periodically.
_OF_BLOCKS = (
    View("cvm", "centered", sums=[[3], "all"], truncate=True),
    attrs.evolve(_LINEAR, weight=1.5, largest={2: 5}),
    attrs.evolve(_SCAN, weight=0.5, largest={2: 3}),
    attrs.evolve(_CURVED, largest={2: 2}),
    attrs.evolve(_SPREAD, weight=1),
    View("canonical", "canonical", sums=[[2]], weight=15),
    View("partial", "partial", sums=[[2]], weight=16),
    View("principal", "principal", sums=[[2]], weight=20),
)


@attrs.frozen(kw_only=True)
class Independence(PermutationHypothesis):
    """The columns are mutually independent, whatever their margins.

    Ties and categories are allowed. With `blocks`, two or more lists of columns by name or
    position, the blocks are independent of each other, whatever the dependence within each.
    """

    name = "independence"
    coordinate_meaning = "the ranks of the columns"
    columnwise = trust_miniature = True

    variant: str = attrs.field(default="default", validator=one_of(*_VIEWS))
    blocks: Blocks | None = attrs.field(default=None, converter=as_blocks)
    _positions: Positions = attrs.field(default=(), init=False, repr=False)

    @property
    def claim(self) -> str:
        if self.blocks is None:
            return "the columns are mutually independent"
        return "the blocks of columns are independent of each other"

    @property
    def views(self) -> tuple[View, ...]:
        return _VIEWS[self.variant] if self.blocks is None else _OF_BLOCKS

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        return columns

    def ranks_only(self, position: int) -> bool:
        return True

    @property
    def column_blocks(self) -> Positions | None:
        """Until it has seen the columns' names, the blocks must be all the positions."""
        if self.blocks is None or self._positions:
            return self._positions or None
        return located(self.blocks, list(map(str, range(sum(map(len, self.blocks))))))

    def for_columns(self, columns: tuple[str, ...]) -> "tuple[list[int], Independence] | None":
        """Columns that are in no block are left out."""
        if self.blocks is None:
            return None
        found = located(self.blocks, columns)
        used = sorted(j for block in found for j in block)
        return used, self._placed([[columns[j] for j in b] for b in found], among(found, used))

    def restrict(self, positions: tuple[int, ...]) -> "Independence | None":
        if self.blocks is None or self.column_blocks is None:
            return self if len(positions) > 1 else None
        pairs = zip(self.blocks, self.column_blocks, strict=True)
        names = [[n for n, j in zip(*pair, strict=False) if j in positions] for pair in pairs]
        blocks = among(self.column_blocks, positions)
        return self._placed(list(filter(None, names)), blocks) if len(blocks) > 1 else None

    def allows_rows(self, kind: str) -> bool:
        """This is asked before the blocks' names can be found."""
        return (self.blocks is None or kind != "residuals") and super().allows_rows(kind)

    def _placed(self, names: object, positions: Positions) -> "Independence":
        placed = attrs.evolve(self, blocks=names)
        object.__setattr__(placed, "_positions", positions)
        return placed

    def __attrs_post_init__(self) -> None:
        if self.blocks is not None and self.variant != "default":
            raise InputError(
                "The option blocks is for the default test alone. Leave "
                + option("variant")
                + " out."
            )


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"independence": Independence}
