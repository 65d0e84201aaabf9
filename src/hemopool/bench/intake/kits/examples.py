"""The commented kit files that a lab starts from."""

from pathlib import Path

EXAMPLES = ("sandwich", "competitive", "qpcr", "analyser")


def example_kit(kind: str) -> bytes:
    return (Path(__file__).parents[3] / "examples" / "kits" / f"{kind}.toml").read_bytes()
