import pytest

from ecosweep.campaign.load import load_campaign
from ecosweep.errors import InputError

CAMPAIGN = """\
studies:
  s:
    analysis: {analysis}
    options: {options}
    model:
      type: integrodifference
      growth: beverton_holt(R=R)
      kernel: {{a: "laplace(alpha=a)", b: "gaussian(sigma=s)"}}
      habitat: {habitat}
    parameters: {{R: {{from: 0, to: 7, points: 8}}, a: [1, 2], s: 1}}
    figure:
      {figure}
{more}
"""
DIAGRAM = {"analysis": "bifurcation", "options": "{along: R}", "habitat": "{length: 1}"}


def loaded(folder, figure, **changes):
    parts = {"analysis": "invasion_speed", "options": "{}", "habitat": "{}", "more": ""} | changes
    (folder / "c.yaml").write_text(CAMPAIGN.format(figure=figure, **parts))
    return load_campaign(folder / "c.yaml").studies[0]


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ("color: a", 'color: unknown key "color". Did you mean "colour"?'),
        ("labels: {sped: v}", 'labels.sped: "sped" is not a parameter or a result. Did you mean'),
        ("units: {R: 1}", "units.R: expected text"),
        ("scales: {R: ln}", 'scales.R: expected "linear" or "log"'),
        ("scales: {R: log}", "scales.R: a log scale cannot show 0"),
        ("scales: {kernel: log}", 'scales.kernel: "kernel" is not a numeric axis'),
        ("limits: {speed: [2, 1]}", "limits.speed: expected [lowest, highest]"),
        ("limits: {R: [6.5, 9]}", "limits.R: fewer than two values"),
        ("x: s", 'x: "s" is not an axis with several values'),
        ("colour: R", 'colour: "R" has 8 values'),
        ("{x: a, panels: a}", 'panels: "a" is under "x" too'),
        ("{y: a, colour: kernel}", 'colour: "y" makes a heat map'),
        ("{y: a, panels: [R, kernel]}", "y: a heat map needs two axes"),
        ("variable: regime", 'variable: "regime" is not a result with one number'),
    ],
)
def test_bad_settings_are_refused_with_their_place(tmp_path, figure, message):
    with pytest.raises(InputError) as error:
        loaded(tmp_path, figure)
    assert f"c.yaml:12: studies.s.figure.{message}" in str(error.value)


def test_a_diagram_runs_along_its_own_axis(tmp_path):
    assert loaded(tmp_path, "{x: R, colour: a}", **DIAGRAM).figure == {"x": "R", "colour": "a"}
    for figure, message in (("x: a", 'no choice of "x"'), ("panels: R", "runs along")):
        with pytest.raises(InputError, match=message):
            loaded(tmp_path, figure, **DIAGRAM)


def test_a_study_takes_the_campaigns_words_unless_it_has_its_own(tmp_path):
    study = loaded(tmp_path, "labels: {R: own}", more="figure: {labels: {R: shared, a: rate}}")
    assert study.figure == {"labels": {"R": "own", "a": "rate"}}
    assert "figure" not in study.definition
    for shared, key in (("{units: {Q: m}}", "units.Q"), ("{x: R}", "x: this belongs")):
        with pytest.raises(InputError, match=f"c.yaml:13: figure.{key}"):
            loaded(tmp_path, "x: R", more=f"figure: {shared}")
