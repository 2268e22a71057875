"""Redraw the pictures of the gallery, each named CAMPAIGN-STUDY.png: make gallery"""

from __future__ import annotations

import re
from pathlib import Path

from ruamel.yaml import YAML

import ecosweep
from ecosweep.figures.draw import draw
from ecosweep.figures.style import styled

HERE = Path(__file__).resolve().parent
CAMPAIGNS = HERE.parents[1] / "config" / "campaigns"


def main() -> None:
    page = (HERE.parent / "gallery.md").read_text(encoding="utf-8")
    for campaign, name in re.findall(r"images/(\w+)-(\w+)\.png", page):
        study = YAML(typ="safe").load(CAMPAIGNS / f"{campaign}.yaml")["studies"][name]
        figure = draw(ecosweep.compute(study), study.get("figure"))
        with styled():
            figure.savefig(HERE / f"{campaign}-{name}.png", dpi=900 / figure.get_figwidth())


if __name__ == "__main__":
    main()
