"""Captions for ``snakemake --report``, which reads them as reStructuredText."""

from __future__ import annotations

import re

from ecosweep.campaign.study import Study


def caption_of(study: Study) -> str:
    """Every mark is escaped, so that a title stays text."""
    over = ", ".join([*filter(None, [study.along]), *study.dims])
    title = (study.definition.get("title") or study.name).strip().rstrip(".")
    subject = f"{study.analysis.name} of the model ({study.analysis.kind})".replace("_", " ")
    text = f"{title}. The {subject}{f', over {over}' * bool(over)}."
    return re.sub(r"([^\w ]|_)", r"\\\1", " ".join(text.split()))
