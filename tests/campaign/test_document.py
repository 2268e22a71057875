import pytest

from ecosweep.campaign.document import read_document
from ecosweep.errors import InputError


def read(data, folder):
    (folder / "c.yaml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_document(folder / "c.yaml").data


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "Käfer à Zürich, 5 µm"),
        ("cp1253", "λ*n/(1 + α*n)"),
        ("cp1253", "Ταχύτητα εισβολής"),
        ("cp1251", "Скорость вторжения"),
        ("cp932", "侵入の速度とカーネル"),
        ("cp936", "入侵速度与扩散"),
        ("cp949", "침입 속도와 확산"),
    ],
)
def test_a_code_page_is_read_and_named(encoding, words, tmp_path, caplog):
    assert read(f"title: {words}\r\n".encode(encoding), tmp_path) == {"title": words}
    assert encoding in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_a_marked_encoding_needs_no_warning(encoding, tmp_path, caplog):
    text = "# encoding: cp1250\ntitle: Příliš\n"
    assert read(text.encode(encoding), tmp_path) == {"title": "Příliš"}
    assert not caplog.text


def test_typeset_numbers_and_accents(tmp_path):
    data = read("a: {from: −1, to: 1e−3}\nb: [1,2,3]\nc: '−1'\ne\u0301: e\u0301", tmp_path)
    assert data == {"a": {"from": -1, "to": 0.001}, "b": [1, 2, 3], "c": "−1", "é": "é"}


DOUBLING = "a0: &a0 [1]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: [0,5, 1,5]", '"0,5" could be one number or two'),
        ("a: [0,05]", '"0,05" could be'),
        ("a: {from: 0,5, to: 1}", "Decimals take a point"),
        (DOUBLING, "aliases written out"),
        (f"a: &a {'x' * 20_000}\nb: [{'*a, ' * 900}]", "aliases written out"),
        ("a: &a [*a]", "aliases written out"),
        ("a: &a {<<: *a}", "aliases written out"),
        ("a: " + "[" * 30 + "]" * 30, "20 levels"),
        ("#" * 2**22 + "\n", "limit of 4 MB"),
        (f"a: [{'1,' * 400_000}]", "300,000 values"),
    ],
    ids=range(10),
)
def test_refusals(text, message, tmp_path):
    with pytest.raises(InputError) as caught:
        read(text, tmp_path)
    assert message in str(caught.value)
