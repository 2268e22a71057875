"""``ecosweep restore``: unpack an archive into a folder in which its campaign runs."""

from __future__ import annotations

import shlex
import sys
from argparse import Namespace

from ecosweep.archive.reading import Unsound, verified
from ecosweep.archive.recomputing import archived_campaign, with_other_code
from ecosweep.errors import InputError


def main(arguments: Namespace) -> int:
    folder = arguments.into.expanduser()
    try:
        with verified(arguments.archive) as archive:
            archive.unpack(folder)
    except Unsound as unsound:
        raise InputError(f"{unsound}\nThe archive is not sound. Nothing was written.") from None
    manifest = archive.manifest
    print(f"Restored {len(archive.names):,} files. To run or extend the campaign:")
    print(f"  cd {shlex.quote(str(folder))} && ecosweep run {shlex.quote(manifest.campaign)}")
    if not manifest.complete:
        print("It was incomplete when it was archived, so that will compute the rest.")
    try:
        changed = with_other_code(archived_campaign(folder, manifest), manifest)
    except InputError as error:
        print(f"Look at the campaign before you run it: {error}", file=sys.stderr)
        return 0
    if changed:
        print(
            f"The solvers of {', '.join(changed)} differ from those that made the archive, with"
            f" ecosweep {manifest.ecosweep.version}. A run will compute these studies anew and"
            " replace their datasets. The archived points stay in the store."
        )
    return 0
