import pytest

from ecosweep.campaign.load import load_campaign
from ecosweep.errors import InputError

STUDIES = "studies: {a: {analysis: orbit, model: {type: map, growth: n/2}}}\n"


def load(tmp_path, text):
    (tmp_path / "c.yaml").write_text(STUDIES + text, encoding="utf-8")
    return load_campaign(tmp_path / "c.yaml")


def test_citation_keys_change_no_recipe(tmp_path):
    cited = load(tmp_path, "licence: mit\nauthors: [Ø]\ndate: 2026-02-03\ndoi: doi:10.5072/a.1")
    citation = cited.citation
    assert (citation.license, citation.doi, citation.date.month) == ("MIT", "10.5072/a.1", 2)
    assert cited.studies[0].recipes[0].key == load(tmp_path, "").studies[0].recipes[0].key


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("license: CC-BY", "2: license: .* not the SPDX identifier"),
        ("license: MIT\nlicence: MIT", "3: licence: .* Remove one"),
        ("authors: One name", "2: authors: expected"),
        ("authors:\n- a\n- {name: b, orcid: 0000-0000-0000-0002}", "4: authors.1.orcid: .* not an"),
        ("authors: [{nme: a}]", 'authors.0.nme: .* Did you mean "name"'),
        ("authors: ['']", "authors.0: the name is empty"),
        ("keywords: [a, 1]", "keywords.1: a keyword is text"),
        ("doi: zenodo.1", "doi: .* not a DOI"),
        ("date: 2026-02-30", "date: .* YYYY-MM-DD"),
    ],
)
def test_mistakes_are_placed(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)
