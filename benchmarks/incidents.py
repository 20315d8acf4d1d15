"""Incidents on real recordings: python -m benchmarks.incidents DATA [--knobs | --constants | --cost]

DATA is the folder that docs/incidents.md describes. Each stream is cut to its first 150 days.
"""

import argparse
import copy
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.faults import FAULTS
from benchmarks.sites import CHECKED_ON, CHOSEN_ON, DAY, HOUR, ORDINARY, load
from benchmarks.tables import table
from benchmarks.timing import in_turns
from edgecpd import Detector, Incident, Watcher
from edgecpd.watch.constants import TUNING

ONSETS = 4  # of each fault
MONTH = 30 * DAY
COLUMNS = ["Alerts a stream a month", "Incidents a stream a month", "Incidents while settling", "Found in time", "Tidy"]


def onsets(times, fault, rng):
    """Indices of the start, the deadline, the end, and the last moment for resolving, at places with no outage."""
    clock = np.maximum.accumulate(times)
    hours = np.array([0, 1, 2, 2 + max(2, 12 / fault.hours)]) * fault.hours
    earliest, found = min(clock[0] + 21 * DAY, (clock[0] + clock[-1]) / 2), []
    while len(found) < ONSETS:
        marks = np.searchsorted(clock, rng.uniform(earliest, clock[-1] - hours[-1] * HOUR) + hours * HOUR)
        if np.diff(clock[marks[0] - 1 : marks[2] + 1]).max() < fault.hours * HOUR / 3:
            found.append((*marks.tolist(), fault))
    return found


def openings(events):
    return [event for event in events if isinstance(event, Incident) and event.state == "open"]


def measure(folder, options, tuning, name):
    """One stream's months, alerts and incidents after settling, incidents before, and each planted fault's outcome."""
    times, values = load(folder, name).first(150 * DAY)
    rng = np.random.default_rng(ORDINARY.index(name))
    places = [place for fault in FAULTS if fault.stream == name for place in onsets(times, fault, rng)]
    events, trials, done = [], [], 0
    with mock.patch.dict(TUNING, tuning):
        watcher = Watcher(**options)
        for start, deadline, end, last, fault in sorted(places, key=lambda place: place[0]):
            events += watcher.process(values[done:start], times[done:start])
            hours, done = (times[start:end] - times[start]) / HOUR, start
            damaged = np.r_[fault.damage(hours, values[start:end], rng.normal(size=end - start)), values[end:last]]
            trials.append((fault, times[deadline], times[end], copy.copy(watcher).process(damaged, times[start:last])))
        events += watcher.process(values[done:], times[done:])

    anyway, outcomes = [event.detected_time for event in openings(events)], []
    for fault, deadline, end, seen in trials:
        news = [event for event in openings(seen) if event.detected_time not in anyway]
        found = bool(news) and news[0].detected_time <= deadline
        endings = [event for event in seen if found and isinstance(event, Incident) and event.id == news[0].id][1:]
        ended = any(event.state == "resolved" and event.detected_time >= end for event in endings)
        outcomes.append((f"{name}, {fault.story}", found, len(news) == 1 and ended))
    settled = times[0] + min(7 * DAY, (times[-1] - times[0]) / 3)
    alerts = sum(not isinstance(event, Incident) and event.detected_time > settled for event in events)
    late = sum(moment > settled for moment in anyway)
    return (times[-1] - settled) / MONTH, alerts, late, len(anyway) - late, outcomes


def run(folder, options, tuning):
    with ProcessPoolExecutor() as pool:
        return dict(zip(ORDINARY, pool.map(partial(measure, folder, options, tuning), ORDINARY), strict=True))


def summary(results, names=ORDINARY):
    months, alerts, late, early, outcomes = zip(*(results[name] for name in names), strict=True)
    _, found, tidy = zip(*(outcome for each in outcomes for outcome in each), strict=True)
    rates = [sum(alerts) / sum(months), sum(late) / sum(months), sum(early) / len(names)]
    return [*rates, f"{sum(found)} of {len(found)}", f"{sum(tidy)} of {sum(found)}"]


def cost():
    """What a watcher adds to a detector, on a daily cycle at several paces."""

    def allocated(kind):
        tracemalloc.start()
        kept = [kind() for _ in range(20)]
        size = tracemalloc.get_traced_memory()[0] / len(kept)
        tracemalloc.stop()
        return size

    def job(model, gap, call):
        def feed(values):
            samples = model.samples if isinstance(model, Detector) else model.detector.samples
            times = gap * np.arange(samples, samples + len(values), dtype=float)
            return model.process(values, times) if call == "process" else [*map(model.update, values, times.tolist())]

        rng, hours = np.random.default_rng(0), gap * np.arange(8640) / HOUR
        values = 20 + np.sin(hours * np.pi / 12) + rng.normal(0, 0.2, len(hours))
        return feed, values if call == "process" else values.tolist()

    def added(gap, call):
        least = in_turns({kind: job(kind(), gap, call) for kind in (Detector, Watcher)}, 15)
        return least[Watcher] - least[Detector]

    rows = ([f"{gap:,} s", added(gap, "process"), added(gap, "update")] for gap in (10, 60, 3600))
    table(["Gap between readings", "µs added by `process`", "µs added by `update`"], rows)
    print(f"A watcher allocates {(allocated(Watcher) - allocated(Detector)) / 1000:.1f} kB more than a detector.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--knobs", action="store_true", help="the trade that sensitivity makes")
    parser.add_argument("--constants", action="store_true", help="halve and double each constant in turn")
    parser.add_argument("--cost", action="store_true", help="time and memory; it needs no data")
    asked = parser.parse_args()
    if asked.cost:
        cost()
    elif asked.data is None:
        parser.error("give the folder of data")
    elif asked.knobs:
        table(["`sensitivity`", *COLUMNS], ([s, *summary(run(asked.data, {"sensitivity": s}, {}))] for s in (0.5, 2.0)))
    elif asked.constants:
        changes = [{name: value * factor} for name, value in TUNING.items() for factor in (0.5, 2)]
        table(["Constant", *COLUMNS], ([change, *summary(run(asked.data, {}, change))] for change in changes))
    else:
        results = run(asked.data, {}, {})
        halves = {"First half": CHOSEN_ON, "Second half": CHECKED_ON, "All": ORDINARY}
        table(["Recordings", *COLUMNS], ([label, *summary(results, names)] for label, names in halves.items()))
        missed = [story for *_, outcomes in results.values() for story, found, _ in outcomes if not found]
        table(["Missed or late", f"Times, of {ONSETS}"], ([s, missed.count(s)] for s in dict.fromkeys(missed)))


if __name__ == "__main__":
    main()
