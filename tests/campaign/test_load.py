import pytest

from ecosweep.campaign.axes import read_parameter
from ecosweep.campaign.load import load_campaign
from ecosweep.cli.main import main

GOOD = """\
name: demo
studies:
  speed:
    analysis: invasion_speed
    options: {direction: right}
    model:
      type: integrodifference
      growth: beverton_holt(R=R)
      kernel: laplace(alpha=1)
    parameters:
      R: {from: 1, to: 2, points: 3}
"""
STUDY, MODEL, RANGE = "studies.speed", "studies.speed.model", "studies.speed.parameters.R"


@pytest.mark.parametrize(
    ("old", "new", "line", "key", "mend"),
    [
        (
            "laplace",
            "laplce",
            9,
            f"{MODEL}.kernel",
            'unknown name "laplce". Did you mean "laplace"?',
        ),
        ("alpha=1", "alfa=1", 9, f"{MODEL}.kernel", 'Did you mean "alpha"?'),
        ("alpha=1", "1", 9, f"{MODEL}.kernel", "laplace(alpha=..., mean=0)"),
        ("alpha=1", "alpha=none", 9, f"{MODEL}.kernel", "weighted sum"),
        ("laplace(alpha=1)", "laplace", 9, f"{MODEL}.kernel", "needs its arguments"),
        ("laplace(alpha=1)", "3", 9, f"{MODEL}.kernel", "formula in x"),
        ("laplace(alpha=1)", "{a: laplace(alpha=1, mean=2)}", 9, f"{MODEL}.kernel", "quotes"),
        ("laplace(alpha=1)", "{file: no.csv, column: d}", 9, f"{MODEL}.kernel.file", "no file"),
        ("laplace(alpha=1)", "{file: a.csv, colum: d}", 9, f"{MODEL}.kernel.colum", '"column"?'),
        ("R=R", "R=R*q", 8, f"{MODEL}.growth", 'under "parameters"'),
        ("beverton_holt(R=R)", "R*N/(1 + N)", 8, f"{MODEL}.growth", 'Did you mean "n"?'),
        ("beverton_holt(R=R)", "R n", 8, f"{MODEL}.growth", '"*" missing'),
        ("R=R", "R=2", 11, RANGE, "remove it"),
        ("growth:", "groth:", 8, f"{MODEL}.groth", 'Did you mean "growth"?'),
        ("      growth: beverton_holt(R=R)\n", "", 6, MODEL, '"growth" is missing'),
        ("integrodifference", "integro", 7, f"{MODEL}.type", "integrodifference"),
        (
            "      kernel",
            "      habitat: {length: 1}\n      kernel",
            9,
            f"{MODEL}.habitat",
            "whole line",
        ),
        ("invasion_speed", "invasion", 4, f"{STUDY}.analysis", 'Did you mean "invasion_speed"?'),
        (
            "invasion_speed\n    options: {direction: right}",
            "bifurcation\n    options: {along: R}",
            6,
            f"{MODEL}.habitat",
            "length",
        ),
        ("right", "rigth", 5, f"{STUDY}.options.direction", 'Did you mean "right"?'),
        ("direction: right", "tolerance: 0", 5, f"{STUDY}.options.tolerance", "greater than 0"),
        ("direction: right", "tolerence: 1", 5, f"{STUDY}.options.tolerence", '"tolerance"?'),
        ("direction: right", "initial: n", 5, f"{STUDY}.options.initial", "variable here is x"),
        ("points: 3", "points: 2.5", 11, f"{RANGE}.points", "whole number"),
        ("points: 3", "step: 0.3", 11, f"{RANGE}.step", "points: 5"),
        (", points: 3", "", 11, RANGE, '"points" or "step"'),
        ("from: 1", "from: 0, scale: log", 11, f"{RANGE}.scale", "positive"),
        ("{from: 1, to: 2, points: 3}", "[1, 1.0]", 11, RANGE, "twice"),
        ("{from: 1, to: 2, points: 3}", "[1, yes]", 11, f"{RANGE}.1", "expected a number"),
        ("{from: 1, to: 2, points: 3}", ".nan", 11, RANGE, "finite"),
        ("{from: 1, to: 2, points: 3}", "1,5", 11, RANGE, "Decimals take a point"),
        ("      R:", "      R: 1\n      R:", 12, RANGE, "also on line 11"),
        ("      R:", "      speed: 1\n      R:", 11, f"{STUDY}.parameters.speed", "Rename"),
        ("name: demo", "name: ../up", 1, "name", "Try"),
        ("name: demo", "name: !!python/name:os.system", 1, "name", "tag"),
        ("studies:", "study:", 2, "study", 'Did you mean "studies"?'),
        ("name: ", "name:\xa0", 2, "not valid YAML", "no-break"),
        ("    model:", "\tmodel:", 6, "not valid YAML", "spaces"),
    ],
)
def test_bad_input_names_file_line_key_and_mend(old, new, line, key, mend, tmp_path, capsys):
    path = tmp_path / "campaign.yaml"
    path.write_text(GOOD.replace(old, new))
    assert main(["run", str(path), "--results", str(tmp_path / "results")]) == 2
    message = capsys.readouterr().err
    assert message.startswith(f"{path}:{line}: {key}: ")
    assert mend in message
    assert message.count("\n") == 1
    assert not (tmp_path / "results").exists()


def load(text, folder, encoding="utf-8"):
    (folder / "campaign.yaml").write_bytes(text.encode(encoding))
    return load_campaign(folder / "campaign.yaml")


@pytest.mark.parametrize("name", ["lambda", "gamma", "beta", "N", "E", "I", "pi", "exp", "ρ", "no"])
def test_a_parameter_may_have_any_name(name, tmp_path):
    (study,) = load(GOOD.replace("R=R", f"R={name}").replace(" R:", f" {name}:"), tmp_path).studies
    assert study.axes == {name: (1, 1.5, 2)}
    assert study.recipes[0].family.at({name: 1.5}).growth.rate == 1.5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_files(encoding, tmp_path):
    (study,) = load(GOOD.replace("\n", "\r\n"), tmp_path, encoding).studies
    assert study.axes == {"R": (1, 1.5, 2)}


def test_anchors_and_merges(tmp_path):
    text = (
        GOOD.replace("  speed:", "  speed: &base") + "  other: {<<: *base, parameters: {R: 1e-3}}\n"
    )
    assert load(text, tmp_path).studies[1].fixed == {"R": 0.001}


def test_ranges_hold_the_decimals_that_were_meant():
    assert read_parameter({"from": 0, "to": 0.4, "step": 0.1}) == (0, 0.1, 0.2, 0.3, 0.4)
    assert read_parameter({"from": 3, "to": 1, "points": 3}) == (1, 2, 3)
    assert read_parameter({"from": 1e-3, "to": 1, "points": 4, "scale": "log"}) == (
        1e-3,
        0.01,
        0.1,
        1,
    )
