from enum import IntEnum

class Decision(IntEnum):
    NOTHING = 0
    RAISE = 1
