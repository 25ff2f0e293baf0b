"""The few numbers that are learned across countries, by scripts in validation/."""

import tomllib
from pathlib import Path

PRIORS_FILE = Path(__file__).with_name("priors.toml")
LEARNED: dict[str, float] = tomllib.loads(PRIORS_FILE.read_text("utf-8"))
BLEND_FILE = Path(__file__).with_name("blend.toml")
BLEND: dict[str, dict[str, list[float]]] = tomllib.loads(BLEND_FILE.read_text("utf-8"))
