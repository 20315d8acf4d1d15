"""The tuned constants of a routine. `python -m benchmarks.incidents DATA --constants` shows what each one earns.

A margin is how far a figure must pass its record to open an incident. Every margin is divided by `sensitivity`.
"""

TUNING = {
    # A spell's margin has this many times the geometric mean of its record's spread and the signal's deviation.
    "spell_spread": 1.3,
    # A spell's margin also has this share of the distance from the signal's centre to the record.
    "spell_height": 0.2,
    # A spell must outlast a duration by this share of it, before it is judged by that duration's limit.
    "spell_overrun": 0.7,
    # A spell shorter than this many seconds is no incident. Only a plain step, which the detector finds, is quicker.
    "shortest_spell": 1200.0,
    # An hour's margin is this many times the geometric mean of its spread over days and the error from week to week.
    "hour_spread": 2.5,
    # Against the same hour of earlier weeks, the margin is this many times the error from week to week.
    "week_error": 4.5,
    # A sensor is stuck once it has been still for longer than its record by this share, and by the record's spread.
    "stillness": 0.5,
    # The same share for the noise.
    "noise": 1.0,
    # The same share for the number of cycles an hour.
    "pace": 1.5,
    # A routine that is one day old adds this many deviations to its margins, and an older one adds fewer.
    "young_floor": 2.0,
    # A routine with this many points is taken to be no older than one day. This matters for slow sensors.
    "young_points": 300.0,
}
