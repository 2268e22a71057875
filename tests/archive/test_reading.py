"""verify and restore, on damaged and hostile zips, and in folders that are not empty."""

import errno
import stat
import zipfile
from pathlib import Path

import pytest
from archive.zips import ARCHIVE, files_in, files_under, packed, sealed

from ecosweep.archive import reading
from ecosweep.cli.main import main

TABLE = "results/first/speed.csv"


@pytest.fixture
def refused(tmp_path, capsys):
    """Both commands name the fault, and nothing is written anywhere."""

    def check(path, *named):
        before = set(tmp_path.rglob("*"))
        assert main(["verify", path]) == 1
        assert main(["restore", path, "--into", str(tmp_path / "deep" / "restored")]) == 2
        out, err = capsys.readouterr()
        assert all(text in out and text in err for text in named), out
        assert set(tmp_path.rglob("*")) == before
        return out

    return check


def test_every_fault_is_named(tmp_path, refused):
    files = files_in() | {"extra.txt": b"new"}
    files[TABLE] = files[TABLE].replace(b"2.0", b"3.0")
    files["steps.csv"] += b"7\n"
    del files["results/first/history.nc"]
    said = refused(
        packed(tmp_path / "a.zip", files),
        f"{TABLE}: damaged: its SHA-256",
        "steps.csv: damaged: it has",
        "results/first/history.nc: missing",
        "extra.txt: not listed",
    )
    assert len(said.splitlines()) == 5


@pytest.mark.parametrize("name", ["SHA256SUMS", "ecosweep-archive.json", "ro-crate-metadata.json"])
@pytest.mark.parametrize("content", [None, b"", b"[1]", b"\xff"])
def test_the_lists_are_checked_too(tmp_path, refused, name, content):
    files = {key: data for key, data in (files_in() | {name: content}).items() if data is not None}
    refused(packed(tmp_path / "a.zip", files), f"{name}: {'missing' if content is None else 'dam'}")


def test_a_file_that_went_with_its_sum_is_missed(tmp_path, refused):
    files = files_in()
    del files[TABLE]
    lines = files["SHA256SUMS"].splitlines(keepends=True)
    files["SHA256SUMS"] = b"".join(line for line in lines if TABLE.encode() not in line)
    refused(packed(tmp_path / "a.zip", files), f"{TABLE}: missing")


def test_a_flipped_bit_and_a_cut(tmp_path, refused):
    data, path = bytearray(ARCHIVE.read_bytes()), tmp_path / "a.zip"
    with zipfile.ZipFile(ARCHIVE) as zipped:
        data[zipped.getinfo(TABLE).header_offset + 100] ^= 4
    path.write_bytes(data)
    refused(str(path), f"{TABLE}: damaged")
    path.write_bytes(data[: len(data) // 2])
    refused(str(path), "a.zip: cut short")


@pytest.mark.parametrize(
    "name",
    [
        "../out.txt",
        "results/../../out.txt",
        "{home}/out.txt",
        "..\\out.txt",
        "C:out.txt",
        ".git/config",
        "results/first/work/plan.json",
        "readme.MD",
        "results",
        "a//b",
        "x" * 300,
    ],
)
def test_a_hostile_name_is_refused_though_the_sums_list_it(tmp_path, refused, name):
    name = name.format(home=tmp_path)
    refused(packed(tmp_path / "a.zip", sealed(files_in() | {name: b"x"})), f"{name}: refused")


def test_links_repeats_and_other_methods_are_refused(tmp_path, refused):
    files = files_in()
    refused(packed(tmp_path / "a.zip", files, (TABLE, files[TABLE])), f"{TABLE}: refused")
    link, dense = zipfile.ZipInfo(TABLE), zipfile.ZipInfo(TABLE)
    link.external_attr, dense.compress_type = (stat.S_IFLNK | 0o777) << 16, zipfile.ZIP_BZIP2
    content = files.pop(TABLE)
    refused(packed(tmp_path / "a.zip", files, (link, content)), "it is a link")
    refused(packed(tmp_path / "a.zip", files, (dense, content)), "another method")
    assert "\x1b" not in refused(packed(tmp_path / "a.zip", files, ("\x1b[2J", b"")), "x1b")


def test_a_huge_expansion_is_refused_before_it_is_unpacked(tmp_path, refused):
    path, files = tmp_path / "a.zip", sealed(files_in() | {"zeros": b"0"})
    files["ecosweep-archive.json"] = files["ecosweep-archive.json"].replace(
        b'"zeros": 1', b'"zeros": %d' % 2**40
    )
    with zipfile.ZipFile(path, "w") as zipped:
        for name, content in files.items():
            zipped.writestr(name, content)
        zipped.getinfo("zeros").file_size = 2**40
    refused(str(path), "zeros: unpacks to 1,099,511,627,776 bytes")


def test_the_manifest_cannot_point_outside(tmp_path, refused):
    for change in ({"results": "../results"}, {"campaign": "../campaign.yaml"}):
        refused(packed(tmp_path / "a.zip", sealed(files_in(), **change)), "archive.json: damaged")


def test_an_archived_campaign_reads_nothing_outside(tmp_path, capsys):
    (tmp_path / "private.csv").write_text("unseen\n1\n")
    files = files_in()
    outside = str(tmp_path / "private.csv").encode()
    files["campaign.yaml"] = files["campaign.yaml"].replace(b"steps.csv", outside)
    assert main(["verify", packed(tmp_path / "a.zip", sealed(files)), "--recompute", "1"]) == 2
    assert "outside the archive" in capsys.readouterr().err


def test_what_is_no_archive_is_bad_input(tmp_path, capsys):
    newer = packed(tmp_path / "newer.zip", sealed(files_in(), format_version=2))
    other = packed(tmp_path / "other.zip", {"a.txt": b""})
    cases = {newer: "Upgrade", other: "not an archive", __file__: "not a zip", tmp_path: "cannot"}
    for path, message in cases.items():
        assert main(["verify", str(path)]) == 2
        assert message in capsys.readouterr().err


def test_an_archive_packed_again_with_its_folders_is_sound(tmp_path):
    assert main(["verify", packed(tmp_path / "a.zip", files_in(), ("results/", b""))]) == 0


@pytest.mark.parametrize("obstacle", ["file", "link to a folder", "link to nothing", "no folder"])
def test_restore_replaces_nothing_and_follows_no_link(tmp_path, capsys, obstacle):
    into, outside = tmp_path / "into", tmp_path / "outside"
    into.mkdir(), outside.mkdir()
    if obstacle == "link to a folder":
        (into / "results").symlink_to(outside)
    elif obstacle == "link to nothing":
        (into / "steps.csv").symlink_to(outside / "new")
    else:
        (into / ("steps.csv" if obstacle == "file" else "results")).write_text("mine")
    before = files_under(tmp_path)
    assert main(["restore", str(ARCHIVE), "--into", str(into)]) == 2
    assert "is in the way" in capsys.readouterr().err
    assert files_under(tmp_path) == before


def test_a_restore_that_fails_leaves_the_folder_as_it_was(tmp_path, monkeypatch):
    (tmp_path / "notes.txt").write_text("mine")
    blocks = reading.Archive._blocks

    def until_full(self, name):
        if name == "steps.csv" and (tmp_path / "README.md").exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return blocks(self, name)

    monkeypatch.setattr(reading.Archive, "_blocks", until_full)
    assert main(["restore", str(ARCHIVE), "--into", str(tmp_path)]) == 3
    assert [path.relative_to(tmp_path) for path in tmp_path.rglob("*")] == [Path("notes.txt")]
