"""How well found change points agree with labelled ones."""

from collections.abc import Collection, Iterable
from statistics import fmean


def hits(labels: Iterable[int], found: Iterable[int], margin: int) -> int:
    """How many labels have a found point within the margin. In order, each label uses up the nearest."""
    unused = sorted(set(found))
    before = len(unused)
    for label in sorted(labels):
        distances = [abs(point - label) for point in unused]
        if distances and min(distances) <= margin:
            del unused[distances.index(min(distances))]
    return before - len(unused)


def f1(annotators: Collection[Iterable[int]], found: Iterable[int], margin: int = 5) -> float:
    """The F1 score of van den Burg and Williams (2020), where the series' start counts as a change for everyone."""
    claimed = {0, *found}
    labellings = [{0, *labels} for labels in annotators]
    recall = fmean(hits(labels, claimed, margin) / len(labels) for labels in labellings)
    precision = hits({label for labels in labellings for label in labels}, claimed, margin) / len(claimed)
    return 2 / (1 / precision + 1 / recall)
