"""What a study is, and how it becomes a CSV file, a section of the page and a figure."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from zlib import crc32

import attrs
import pandas as pd
from matplotlib.figure import Figure
from tqdm import tqdm

Row = dict[str, str | int | float]


@attrs.frozen
class Study:
    """A list of cells, each of which becomes one row of ``docs/validation/<name>.csv``.

    Parameters
    ----------
    name
        Names the command, the CSV file, the figure and the page's pair of ``<!-- name -->`` marks.
    cells
        The keyword arguments of each call of `measure`, as text or whole numbers. They are the
        first columns of the row.
    measure
        Returns the rest of a cell's row. It seeds itself, and other processes can import it.
    summarize
        Turns all the rows into the Markdown between the marks.
    draw
        Turns them into ``docs/figures/<name>.png``.
    needs
        Columns that must have a value in every row before the section can be written.
    """

    name: str
    cells: Sequence[Row]
    measure: Callable[..., Row]
    summarize: Callable[[pd.DataFrame], str]
    draw: Callable[[pd.DataFrame], Figure] | None = None
    needs: Sequence[str] = ()

    def run(self, folder: Path, only: str = "", processes: int | None = None) -> int:
        """Measure the cells that `folder` lacks and `only` matches. Return how many are left."""
        folder.mkdir(parents=True, exist_ok=True)
        missing = [cell for cell in self.cells if not self._kept(folder, cell).exists()]
        chosen = [cell for cell in missing if re.search(only, self._kept(folder, cell).name)]
        with ProcessPoolExecutor(processes) as pool:
            futures = [
                pool.submit(_keep, self.measure, cell, self._kept(folder, cell)) for cell in chosen
            ]
            try:
                for future in tqdm(as_completed(futures), self.name, len(futures), disable=None):
                    future.result()
            finally:
                pool.shutdown(cancel_futures=True)  # or an error would wait for all the other cells
        return len(missing) - len(chosen)

    def write_csv(self, folder: Path, docs: Path) -> None:
        """Gather the cells kept in `folder`."""
        rows = [cell | json.loads(self._kept(folder, cell).read_text()) for cell in self.cells]
        self._csv(docs).parent.mkdir(exist_ok=True)
        pd.DataFrame(rows).round(2).to_csv(self._csv(docs), index=False, lineterminator="\n")

    def read_csv(self, docs: Path) -> pd.DataFrame:
        """The rows as last written, or none."""
        if not self._csv(docs).exists():
            return pd.DataFrame(columns=list(self.cells[0]))
        texts = [key for key, value in self.cells[0].items() if isinstance(value, str)]
        table = pd.read_csv(self._csv(docs), dtype=dict.fromkeys(texts, str))
        return table.fillna(dict.fromkeys(texts, ""))

    def is_complete(self, table: pd.DataFrame) -> bool:
        """Whether `table` has exactly this study's cells, with all that the section needs."""
        keys = table.reindex(columns=list(self.cells[0])).to_dict("records")
        filled = table.reindex(columns=list(self.needs)).notna().to_numpy().all()
        return keys == list(self.cells) and bool(filled)

    def section(self, table: pd.DataFrame) -> str:
        """The text between the study's marks."""
        link = f"[{self.name}.csv](validation/{self.name}.csv)"
        source = f"{link} has every cell, from `make validation STUDIES={self.name}`."
        if empty := [f"`{column}`" for column in table if table[column].isna().all()]:
            source += f"\nIt has no values for {', '.join(empty)}; a run fills them in."
        return f"\n\n{self.summarize(table)}\n\n{source}\n\n"

    def publish(self, table: pd.DataFrame, docs: Path) -> None:
        """Rewrite the study's section and figure, and nothing else."""
        page, mark = docs / "validation.md", f"<!-- {self.name} -->"
        parts = page.read_text(encoding="utf-8").split(mark)
        if len(parts) == 1:
            parts = [f"{parts[0]}\n## {self.name.capitalize()}\n\n", "", "\n"]
        before, _, after = parts
        page.write_text(mark.join([before, self.section(table), after]), encoding="utf-8")
        if self.draw:
            self.draw(table).savefig(docs / "figures" / f"{self.name}.png", dpi=90)

    def _csv(self, docs: Path) -> Path:
        return docs / "validation" / f"{self.name}.csv"

    def _kept(self, folder: Path, cell: Row) -> Path:
        label = " ".join(map(str, [self.name, *cell.values()]))
        words = re.sub(r"\W+", "-", label)
        # The checksum tells apart cells that differ only in punctuation, such as -1 and 1.
        return folder / f"{words}-{crc32(label.encode()):08x}.json"


def _keep(measure: Callable[..., Row], cell: Row, path: Path) -> None:
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(measure(**cell)))
    partial.replace(path)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
