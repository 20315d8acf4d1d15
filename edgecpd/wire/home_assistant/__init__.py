"""Home Assistant: `entities` says what each entity is, and `presenter` keeps them all up to date."""
