import pytest

from ecosweep.campaign.data_files import DataFiles
from ecosweep.campaign.kernel_entry import read_kernel
from ecosweep.errors import InputError


def read(data, folder):
    (folder / "moves.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    files = DataFiles(folder)
    kernel = read_kernel({"file": "moves.csv", "column": "dist"}, (), files).at({})
    return list(kernel.atoms), list(3 * kernel.masses), files.summary[0]["skipped"]


@pytest.mark.parametrize(
    "data",
    [
        '"id","dist"\n1,-1.5\n2,NA\n3,2\n4,\n5,2.0\n',
        "id;dist\r\n1;-1,5\r\n2;NA\r\n3;2\r\n4;\r\n5;2\r\n",
        "id\tdist\n1\t−1.5\n2\tn/a\n3\t2e0\n4\t\n5\t+2\n".encode("utf-16"),
        "Käfer, 2019\n\nid, Dist \n1, -1.5\n2, NA\n\n3, 2\n4, \n5, 2\n,\n".encode("cp1252"),
        "dist\n-1.5\nNA\n2\nNaN\n2\n",
    ],
)
def test_the_same_column_however_it_was_saved(data, tmp_path):
    assert read(data, tmp_path) == ([-1.5, 2], [1, 2], 2)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("id,distance\n1,2\n", 'Did you mean "distance"?'),
        ("id,dist\n1,2\n2,far\n", 'line 3: "far" is not a number'),
        ("id,dist\n1,2\n2,inf\n", "line 3"),
        ("id,dist\n1,2,5\n", "line 2: 3 cells"),
        ("dist,dist\n1,2\n", "two columns"),
        ("id;dist\n1;1,250\n", "thousands"),
        ("id;dist\n1;1,5\n2;2.5\n", "mixes"),
        ("id,dist\n1,NA\n", "no numbers"),
        (b"PK\x03\x04\0\0", "not a text file"),
    ],
)
def test_nothing_is_misread_in_silence(data, message, tmp_path):
    with pytest.raises(InputError) as caught:
        read(data, tmp_path)
    assert message in str(caught.value)
