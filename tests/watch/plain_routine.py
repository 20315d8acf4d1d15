"""A slow twin of a routine's checks, up to its first incident. It keeps every point and works from the definitions.

It takes one reading every few minutes, with none missing, so that each reading is a point.
"""

import math
from statistics import mean, median

import numpy as np

from edgecpd.watch.constants import TUNING

HOUR, DAY, WEEK = 3600, 86400, 168
LADDER = [0] + [240 * 2 ** (rung / 2) for rung in range(22)]


def record(extremes, fewest=4):
    """The second highest, the highest, and the mean distance from the second highest to the ten below it."""
    if len(ranked := sorted((x for x in extremes if x > -math.inf), reverse=True)) < fewest:
        return None
    return ranked[1], ranked[0], mean(ranked[1] - x for x in ranked[2:12])


class Periods:
    """The extremes of some figures in six to twelve periods."""

    def __init__(self, figures):
        self.rows, self.length, self.start = [np.full(figures, -np.inf)], 3.5 * DAY / 1024, 0

    def learn(self, figure, value):
        self.rows[-1][figure] = max(self.rows[-1][figure], value)

    def is_due(self, age):
        return age - self.start >= self.length

    def advance(self, age):
        if self.is_due(age):
            if len(self.rows) == 12 and self.length < 3.5 * DAY:
                self.rows = [np.maximum(*self.rows[i : i + 2]) for i in range(0, 12, 2)]
                self.length *= 2
            self.rows, self.start = [*self.rows[-11:], np.full_like(self.rows[0], -np.inf)], age

    def limit(self, figure, margin):
        """The record and the limit, given the margin as a function of the record and its spread."""
        if (found := record(row[figure] for row in self.rows)) is None:
            return math.nan, math.inf
        usual, worst, spread = found
        width = margin(usual, spread)
        return usual, usual + width + (min(worst - usual, width) if worst > self.rows[-1][figure] else 0)


class Spells:
    """The spells of a series in which each entry says that the signal was at least `level` from `start` until now."""

    def __init__(self, sign, shortest):
        self.sign, self.durations = sign, np.array([seconds for seconds in LADDER if seconds >= shortest])
        self.periods, self.levels, self.starts = Periods(len(self.durations)), np.empty(0), np.empty(0)
        self.usual, self.limits = np.full(len(self.durations), np.nan), np.full(len(self.durations), np.inf)
        self.overrun = self.shortest = 0

    def running(self, now):
        """The level and the length of the spell that reaches back to each entry, the latest first."""
        return np.minimum.accumulate(self.levels), now - self.starts

    def learn(self, now, above=-np.inf):
        levels, lengths = self.running(now)
        for rung, place in enumerate(np.searchsorted(lengths, self.durations)):
            if place < len(levels) and levels[place] > above:
                self.periods.learn(rung, levels[place])

    def take(self, value, start, now):
        """Returns whether some running spell breaks a limit."""
        self.learn(now, above=self.sign * value)
        self.levels, self.starts = np.append(self.sign * value, self.levels), np.append(start, self.starts)
        levels, lengths = self.running(now)
        places = np.searchsorted(lengths, np.maximum(self.overrun * self.durations, self.shortest))
        return any(
            place < len(levels) and levels[place] > limit for place, limit in zip(places, self.limits, strict=True)
        )

    def refresh(self, routine, now):
        def margin(usual, spread):
            share = TUNING["spell_spread"] * math.sqrt(spread * routine.deviation)
            share += TUNING["spell_height"] * max(usual - self.sign * routine.centre, 0)
            share = max(share, 0 if routine.rests(self.sign, usual) else routine.deviation / 2)
            youth = routine.widening - 1
            floor = TUNING["young_floor"] * min(youth, youth**2) * (routine.deviation + routine.digit)
            return share * routine.widening + floor + routine.digit / 4

        self.learn(now)
        self.periods.advance(routine.age)
        self.overrun = 1 + TUNING["spell_overrun"] * routine.widening
        self.usual, limits = np.array([self.periods.limit(rung, margin) for rung in range(len(self.durations))]).T
        self.limits = np.minimum.accumulate(np.where(6 * self.durations <= routine.age, limits, np.inf))
        run = self.durations[np.argmin([*(self.usual[:-1] >= self.sign * routine.centre), False])]
        self.shortest = min(TUNING["shortest_spell"], run / 2)


class PlainRoutine:
    def __init__(self, gap):
        self.gap, self.values, self.clipped, self.hours, self.weekly_errors = gap, [], [], {}, []
        self.age = self.centre = self.deviation = self.digit = self.weekly_error = self.widening = 0
        self.spells = {"HIGH": Spells(1, 0), "LOW": Spells(-1, 0)}
        self.spells |= {"HIGH_AVERAGE": Spells(1, 2 * HOUR), "LOW_AVERAGE": Spells(-1, 2 * HOUR)}
        self.motion, self.motion_limits = Periods(3), [math.inf] * 3
        self.ranges = Periods(2)
        self.wobbles, self.switches, self.rising, self.turn = [], [], False, 0

    def take(self, value):
        """Returns the names of the checks that this reading breaks. The first reading comes at midnight."""
        now, broken = len(self.values) * self.gap, set()
        if self.clipped:
            self.age += self.gap
            weight = self.gap / min(self.age, 7 * DAY)
            self.centre += weight * (self.clipped[-1] - self.centre)
            self.deviation += weight * (abs(self.clipped[-1] - self.centre) - self.deviation)
            if now % HOUR == 0 and len(seen := self.clipped[1:][-HOUR // self.gap :]) * self.gap >= HOUR / 2:
                broken |= self.take_hour(now // HOUR - 1, mean(seen), now)
        self.values.append(value)
        if len(self.values) < 4:
            return broken
        last, highs, lows = self.values[-4:], self.spells["HIGH"], self.spells["LOW"]
        if not self.clipped:
            self.centre = median(last)
        before = self.clipped[-1] if self.clipped else self.centre
        low, high = (-lows.limits[0], highs.limits[0]) if highs.limits[0] < math.inf else (before, before)
        self.clipped.append(min(max(value, min(low, max(last))), max(high, min(last))))
        self.ranges.learn(0, self.clipped[-1])
        self.ranges.learn(1, -self.clipped[-1])
        for name, level in ("HIGH", min(last)), ("LOW", max(last)):
            broken |= {name} if self.spells[name].take(level, now - 3 * self.gap, now) else set()
        broken |= self.take_motion(now)
        if len(self.values) % 64 == 0 or highs.periods.is_due(self.age):
            self.refresh(now)
        return broken

    def take_hour(self, hour, average, now):
        self.hours[hour] = average
        broken = {
            name for name in self.spells if "AVERAGE" in name and self.spells[name].take(average, now - HOUR, now)
        }
        if hour - WEEK in self.hours:
            self.weekly_errors.append(abs(average - self.hours[hour - WEEK]))
            self.weekly_error += (self.weekly_errors[-1] - self.weekly_error) / min(len(self.weekly_errors), 3 * WEEK)
        for name, sign in ("HIGH_FOR_HOUR", 1), ("LOW_FOR_HOUR", -1):
            level = min(sign * self.hours.get(hour - back, math.nan) for back in range(3))
            broken |= {name} if level > self.hour_limit(hour - 1, sign) else set()
        return broken

    def hour_limit(self, hour, sign):
        days = [sign * self.hours[h] for h in range(hour - 24, hour - 36 * 24, -24) if h in self.hours]
        if (found := record(days)) is None:
            return math.inf
        weeks, (usual, worst, spread) = days[6::7], found
        usual = max([usual, *weeks[:1]])
        error = self.weekly_error if len(self.weekly_errors) >= 72 else 1.5 * self.deviation
        margin = TUNING["hour_spread"] * math.sqrt(spread * error) * max(1, 10 / len(days))
        around = (h + side for h in range(hour - 24, hour - 35 * 24, -24) for side in (-1, 0, 1))
        share = np.mean([self.rests(sign, sign * self.hours[h]) for h in around if h in self.hours])
        margin = max(margin, 0 if self.rests(sign, usual) and share >= 0.9 else error) * self.widening
        limit = usual + max(margin + min(worst - usual, margin), self.digit / 4)
        if len(weeks) >= 3:
            margin = (TUNING["week_error"] * error + max(weeks) - min(weeks)) * self.widening
            limit = min(limit, max(weeks) + max(margin, self.digit / 4))
        return limit

    def rests(self, sign, usual):
        return usual <= self.far_ends[sign] + self.digit / 4

    def take_motion(self, now):
        values, figures = self.values, {}
        repeats = next((back for back in range(1, len(values)) if values[-1 - back] != values[-1]), len(values))
        self.motion.learn(0, (repeats - 1) * self.gap)
        figures["STUCK"] = 0, (repeats - 1) * self.gap * (min(repeats, len(values) - 3) >= 12)
        three = ([values[3]] * 2 + values[3:][-3:])[-3:]
        self.wobbles.append(abs(three[1] - median(three)))
        if len(self.wobbles) >= 24 and len(self.wobbles) % 8 == 0:
            ranked = sorted(self.wobbles[-24:])
            self.motion.learn(1, ranked[16] / 0.76)
            figures["NOISY"] = 1, ranked[12] / 0.39
        swing = (self.turn - median(three)) * (1 if self.rising else -1)
        if swing > 2 * self.deviation:
            self.rising = not self.rising
            self.switches.append(now)
        if not 0 <= swing <= 2 * self.deviation:
            self.turn = median(three)
        if len(self.switches) >= 16:
            figures["RHYTHM"] = 2, 7.5 / (now - self.switches[-16])
            self.motion.learn(*figures["RHYTHM"])
        return {name for name, (figure, seen) in figures.items() if seen > self.motion_limits[figure]}

    def refresh(self, now):
        moves = np.abs(np.diff(self.values[:-1]))
        self.digit = max(moves[moves > 0].min() if moves.any() else 0, self.deviation / 100)
        self.widening = 1 + max(DAY / max(self.age, HOUR), TUNING["young_points"] / len(self.values))
        self.ranges.advance(self.age)
        self.far_ends = {sign: -self.ranges.limit(int(sign > 0), lambda *_: 0)[0] for sign in (1, -1)}
        for spells in self.spells.values():
            spells.refresh(self, now)
        self.motion.advance(self.age)
        for figure, name in enumerate(("stillness", "noise", "pace")):

            def margin(usual, spread, name=name):
                width = (TUNING[name] * usual + spread) * self.widening
                whole_range = -sum(self.far_ends.values())
                return max(width + 2 * self.digit, whole_range / 20) if name == "noise" else width

            self.motion_limits[figure] = self.motion.limit(figure, margin)[1]
