"""A saved plan in a line of words."""

from collections.abc import Mapping

from hemopool.lab.plans import Layout


def in_words(layout: Layout) -> str:
    parts = {
        f"Pools {_text(layout.pools)}": layout.pools,
        "Pools planned for each batch": not layout.pools and not layout.adaptive,
        "Adaptive policy": layout.adaptive,
        f"PCR pool {_text(layout.pcr_pool)}": layout.pcr_pool,
        "within a scenario's limits": layout.scenario,
        f"markers {_text(layout.markers)}": layout.markers,
        f"PCR markers {_text(layout.pcr_markers)}": layout.pcr_markers,
        f"kits {_text(layout.kits)}": layout.kits,
        f"controls in {_text(layout.controls)}": layout.controls,
        "ISBT 128 only": layout.isbt,
        "repeats in duplicate": layout.duplicate_repeat,
        "plates fill up": layout.fill_plates,
    }
    return " · ".join(text for text, applies in parts.items() if applies)


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{group}={_text(each)}".lstrip("=") for group, each in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
