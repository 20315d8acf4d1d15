from edgecpd.arrays import State

class Arena:
    state: State
    optional: set[str]
    def within(self, name: str) -> Arena: ...
