"""Scenario files that an earlier release wrote."""

from typing import Any

# By model, the parameters whose default was false in version 0.1. A fit states them.
CHANGED_DEFAULTS = {"dynamice": ("exact_second_dose",)}
_FITTED_MARK = "# Written by `koplik fit`"


def with_changed_defaults_noted(keys: dict[str, Any], text: str) -> dict[str, Any]:
    """The keys of `text`, with a caution if it is a fit that relied on an earlier default."""
    fit = keys.get("fit", {})
    if _FITTED_MARK not in text or not isinstance(fit, dict):
        return keys
    stated = repr([keys.get("parameters"), keys.get("places")])
    added = [
        f"version 0.1 made it without {name}, which is now true by default, so the fitted values "
        f"may no longer match the data. Fit again, or set {name} = false under "
        f"[parameters.{model}]."
        for model, names in CHANGED_DEFAULTS.items()
        for name in names
        if f"'{model}'" in stated and f"'{name}'" not in stated
    ]
    if not added or not isinstance(cautions := fit.get("cautions", []), list):
        return keys
    return keys | {"fit": fit | {"cautions": [*cautions, *added]}}
