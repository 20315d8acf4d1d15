"""Regenerates docs/papers.md: python -m benchmarks.papers DATA

DATA holds papers/ (the data of github.com/alan-turing-institute/bocpdms, as CSV with headers) and tcpd/.
"""

import argparse
import platform
import time
from pathlib import Path

from tqdm import tqdm

from benchmarks.papers import adaga, bocpdms, gaussian_processes, gocpd, hsspar
from edgecpd.kernels import INSTRUCTION_SET

PAPERS = (hsspar, bocpdms, gaussian_processes, adaga, gocpd)
PAGE = Path(__file__).parents[2] / "docs" / "papers.md"
OPENING = """# The papers' figures beside ours

`python -m benchmarks.papers DATA` writes this page, in {seconds:.0f} CPU seconds on one {machine} core with the
{kernels} kernels. The seconds below are CPU time too; a paper's own were measured on its authors' machine.
[Methods](methods.md) says how each method departs from its paper.

NLL is the negative log likelihood, in nats, and MSE the squared error of the predicted mean. Both are for one step
ahead, averaged over samples and summed over channels; lower is better. A figure worse than the paper's is marked
**miss**, even if it is within the paper's error bar, unless its section gives a tolerance.

The data is not part of edgecpd. `DATA/papers/` holds the series published with
[bocpdms](https://github.com/alan-turing-institute/bocpdms) as CSV files with a header: `nile`, `well_log`, `bee`,
`snowfall`, `portfolios`, `london_nox`, `london_euclidean_distance` and `london_road_distance`. `DATA/tcpd/` holds
series of the [Turing Change Point Dataset](https://github.com/alan-turing-institute/TCPD) and its `annotations.json`.
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", metavar="DATA", type=Path)
    parser.add_argument("--out", type=Path, default=PAGE, help="the page to write")
    arguments = parser.parse_args()
    if not all((arguments.data / folder).is_dir() for folder in ("papers", "tcpd")):
        parser.error(f"{arguments.data} must hold the folders papers and tcpd")
    sections = [paper.section(arguments.data) for paper in tqdm(PAPERS, unit="paper", disable=None)]
    opening = OPENING.format(seconds=time.process_time(), machine=platform.machine(), kernels=INSTRUCTION_SET)
    arguments.out.write_text("\n".join([opening, *sections]), encoding="utf-8")


if __name__ == "__main__":
    main()
