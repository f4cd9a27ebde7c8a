"""Prints Markdown tables, a row at a time."""


def row(*cells: object) -> None:
    """Print one row."""
    print("| " + " | ".join("" if cell is None else str(cell) for cell in cells) + " |", flush=True)


def header(title: str, *columns: str) -> None:
    """Print a title and a table's head."""
    print(f"\n### {title}\n")
    row(*columns)
    print("|" + "---|" * len(columns))
