"""What `scripts/benchmark` and `scripts/gallery` run. It is no part of the installed package."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DOCS, MESHES = ROOT / "docs", ROOT / "meshes"
