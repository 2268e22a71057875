"""A campaign's results folder."""

from __future__ import annotations

from pathlib import Path

from ecosweep.campaign.load import Campaign, load_campaign
from ecosweep.errors import InputError
from ecosweep.store.format import check_format


def locate(path: Path, results: Path) -> tuple[Campaign, Path]:
    """A checked campaign and its results folder, which may not exist yet."""
    campaign = load_campaign(path)
    folder = results.expanduser().resolve() / campaign.name
    check_format(folder)
    return campaign, folder


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f'cannot make the results folder "{folder}": {error.strerror}'
        raise InputError(f"{cause}. Choose another place for results.") from None
