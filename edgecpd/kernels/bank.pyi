class Bank:
    channels: int
