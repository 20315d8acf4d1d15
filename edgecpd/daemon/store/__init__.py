"""The state folder: one SQLite file with a journal of input, receipts, an outbox, news of incidents and checkpoints."""
