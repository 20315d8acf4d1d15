from edgecpd.arrays import State

class Arena:
    state: State
    optional: set[str]
    nbytes: int
    def within(self, name: str) -> Arena: ...
