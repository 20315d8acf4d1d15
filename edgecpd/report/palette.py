"""The colours of figures and sparklines, which stay apart for readers who confuse red and green."""

INK = "#1f2933"
FAINT = "#616e7c"
GRID = "#e4e7eb"
RANGE = "#b8c0c9"
FORECAST = "#3d9be9"
BEGAN = "#d1301f"
RAISED = "#e69500"
KNOWN = "#6a3d9a"
MODELS = ("#0072b2", "#009e73", "#c77c00", "#b0569a", "#5b4bb7", "#7a5c3e", "#3b8f9e")
