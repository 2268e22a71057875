"""``ecosweep schema``: the keys of a campaign, for editors or for people."""

from __future__ import annotations

from argparse import Namespace

from ecosweep.campaign.json_schema import campaign_schema, schema_text
from ecosweep.campaign.reference import reference_page


def main(arguments: Namespace) -> int:
    print(reference_page(campaign_schema()) if arguments.markdown else schema_text(), end="")
    return 0
