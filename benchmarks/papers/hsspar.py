"""Table 1 of Sellier and Dellaportas, and a search for better: python -m benchmarks.papers.hsspar DATA"""

import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.papers.scoring import Score, Series, against, read, score, z_scores
from benchmarks.tables import heading
from edgecpd import BAR, HSSPAR, Detector

SETTINGS = {"lags": 1, "basis": 12, "hazard": 0.01}
TABLE_1 = {  # NLL, MSE and seconds
    "Nile": {"hsspar": (1.098, 0.578, 45), "hsgpar": (1.148, 0.576, 43)},
    "Well log": {"hsspar": (0.1875, 0.119, 659), "hsgpar": (0.193, 0.117, 529)},
    "Bee": {"hsspar": (-1.229, 0.665, 315), "hsgpar": (-0.925, 0.862, 226)},
    "Snowfall": {"hsspar": (None, 0.979, 591), "hsgpar": (None, 1.304, 606)},
}


class Candidate(NamedTuple):
    """A configuration, and the hyperparameters that it does not learn."""

    method: str
    options: dict[str, Any]
    fixed: tuple[str, ...] = ()

    def score(self, series: Series) -> Score:
        return score(Detector(self.method, series.channels, **self.options), series, fixed=self.fixed)


CANDIDATES = {
    "`auto`": Candidate("auto", {}),
    "`hsspar`": Candidate("hsspar", SETTINGS),
    "`bar`": Candidate("bar", {"hazard": 0.01}),
    "`bar`, robust, hazard fixed at 0.001": Candidate("bar", {"robust": True}, ("hazard",)),
    "`HSSPAR(basis=12)`, `BAR(2)`, `BAR(1, persistence=1)`": Candidate(
        "auto", {"models": [HSSPAR(basis=12), BAR(2), BAR(1, persistence=1)], "hazard": 0.01}
    ),
}


def load(data: Path) -> dict[str, Series]:
    """The four series as the paper prepares them."""
    bee = read(data, "bee")
    return {
        "Nile": Series(z_scores(read(data, "nile")), 200),
        "Well log": Series(z_scores(read(data, "well_log", 0)[2:-1]), 1000),
        "Bee": Series(z_scores(np.c_[bee[1:, :2], np.diff(bee[:, 2])]), 250),
        "Snowfall": Series(z_scores(read(data, "snowfall")), 1000),
    }


def _table_1(every: dict[str, Series]) -> list[str]:
    lines = heading("Data", "Method", "Paper's NLL", "Ours", "Paper's MSE", "Ours", "Paper's seconds", "Ours")
    for name, series in every.items():
        for method, (nll, mse, seconds) in TABLE_1[name].items():
            ours = Candidate(method, SETTINGS).score(series)
            cells = "|" if nll is None else against(ours.nll, nll), against(ours.mse, mse)
            lines.append(f"| {name} | `{method}` | {' | '.join(cells)} | {seconds} | {ours.seconds:.1f} |")
    return lines


def _search(every: dict[str, Series]) -> list[str]:
    columns = []
    for name, series in every.items():
        began, training = time.process_time(), Series(series.values[: series.split], series.split // 2)
        losses = [each.score(training).nll for each in CANDIDATES.values()]
        chosen, paper = int(np.argmin(losses)), TABLE_1[name]["hsspar"][0]
        tests = [each.score(series).nll for each in CANDIDATES.values()]
        cells = [f"{loss:.4f} / {test:.4f}" for loss, test in zip(losses, tests, strict=True)]
        cells[chosen] += " ←"
        verdicts = [f"{test:.4f}{' **miss**' * bool(test > paper)}" for test in (tests[chosen], tests[0])]
        columns.append([*cells, *verdicts, f"{paper:g}", f"{time.process_time() - began:.1f}"])
    headings = [
        *CANDIDATES,
        "**The one chosen**",
        "**`auto`, with nothing chosen or fitted**",
        "The paper's",
        "Seconds",
    ]
    rows = zip(headings, *columns, strict=True)
    return heading("NLL: in choosing / on the test part", *every) + [f"| {' | '.join(row)} |" for row in rows]


def section(data: Path) -> str:
    """The reproduction, as Markdown."""
    every = load(data)
    scores = "\n".join(_table_1(every))
    search = "\n".join(_search({name: series for name, series in every.items() if name != "Snowfall"}))
    return f"""## HSSPAR

Sellier and Dellaportas (2023), Table 1. Each row is
`Detector(method, channels, lags=1, basis=12, hazard=0.01).fit(train).trace(series)` on z-scores, scored after the
training part: 200 samples of the Nile, 1,000 of the well log and of the snowfall, or 250 of the bee, whose angle is
differenced. The seconds include fitting.

{scores}

The paper's 95% error bars on the NLL are about 0.06 for the Nile, 0.03 for the well log and 0.11 to 0.16 for the bee,
and it does not give each row's lags and basis. In its authors' code the degrees of freedom grow by 0.01 a sample, which
keeps the tails heavy; in `hsspar` they grow by 1, as printed. Three quarters of the snowfall is exactly 0, so its NLL
has no lower bound and is left out.

### Beyond the paper

Each candidate is fitted to the first half of the training part and scored on the second. The best by that score alone
is chosen, and fitted to the whole training part. The candidates were drawn up with these series in view, so the result
flatters them a little. On the Nile the choice rests on only 100 samples.
`auto` loses to the paper on the well log. It is scored by the density of the prediction that its trace reports.

{search}
"""


if __name__ == "__main__":
    print(section(Path(sys.argv[1])))
