"""Markdown tables of measurements, and the targets that were missed."""

misses: list[str] = []


def row(name: str, met: bool, *cells: str) -> None:
    print(f"| {' | '.join((name, *cells))} |{'' if met else ' MISSED'}", flush=True)
    misses.extend([name] * (not met))


def heading(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n| --- |{' ---: |' * (len(names) - 1)}")
