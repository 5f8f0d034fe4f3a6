"""Bad input exits with 2, one message that names the cause and the place, and no file."""

import math
from pathlib import Path

import pytest
from studies import example, springs, uniform, write

E1 = "parameters.E1.fluctuation"


def refusal(cli, tables, *flags):
    status, out, err = cli("run", write(tables), *flags)
    assert (status, out, err.count("\n")) == (2, "", 1), err
    assert not list(Path().glob("*.h5"))
    return err


def changed(tables, path, value):
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    table = tables
    for step in steps:
        table = table[step]
    if value is None:
        del table[last]
    else:
        table[last] = value
    return tables


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("modle", {}, "unknown key 'modle'; did you mean 'model'?"),
        ("analyses.sway.sample", 5, "analyses.sway: unknown key 'sample'; did you mean 'samples'"),
        (f"{E1}.halfwidth", 1, f"{E1}: unknown key 'halfwidth'; did you mean 'half_width'?"),
        ("analyses.sway.methods", ["mcsvm"], "unknown method 'mcsvm'; did you mean 'mcs-vm'?"),
        ("analyses.sway.methods", [], "at least one method"),
        ("analyses.sway.type", "statistic", "did you mean 'statistics'?"),
        ("analyses.sway.samples", 0, "analyses.sway.samples: must be positive"),
        ("analyses.sway.samples", 1.5, "must be a whole number"),
        ("analyses", None, "needs a [analyses] table"),
        ("model", None, "needs a [model] table"),
        ("responses.U10.node", 99, "responses.U10: unknown node 99"),
        ("responses.U10.dof", "uz", "responses.U10: a frame2d model has no 'uz'"),
        ("responses.U10", {"element": 77, "force": "axial"}, "responses.U10: unknown element 77"),
        ("responses.U10", {"element": 1, "force": "torque"}, "model has no 'torque'"),
        ("responses.U10.resistance.std", None, "resistance: the key 'std' is missing"),
        ("loads.lateral.nodes", [4, 44], "loads.lateral: unknown node 44"),
        ("loads.lateral.nodes", [4, 4], "loads.lateral.nodes: 4 is listed twice"),
        ("loads.lateral.fz", 1, "loads.lateral: a frame2d model has no 'fz'"),
        ("loads.lateral.qy", 1, "'qy' does not apply to a load on nodes"),
        ("loads.lateral.fx", math.nan, "loads.lateral.fx: must be a number, not NaN"),
        ("loads.lateral.fx", math.inf, "loads.lateral.fx: must be a finite number"),
        ("loads.lateral.fx", "100", "must be a number, not '100'"),
        ("loads.lateral.fx", "$force", "loads.lateral.fx: unknown variable 'force'"),
        ("variables.a0", math.nan, "variables.a0: must be a number, not NaN"),
        ("variables.a0", [0.9, 0.95], "case a0 = 0.9: analyses.sway: parameters.E1: the modulus"),
        ("parameters.E1.elements", [1, 16], "parameters.E1.elements: unknown element 16"),
        ("parameters.E1.value", 3e10, "parameters.E1: give 'fluctuation' or 'value', but only"),
        ("parameters.E1", {"load": "laterl", "value": [1, 2]}, "did you mean 'lateral'?"),
        ("parameters.E1", {"elements": [6], "value": [1, 2]}, "another parameter also claims"),
        ("parameters.E1", {"elements": [6], "fluctuation": [-0.8, 0.8]}, "together let a modulus"),
        (E1, [0.3, 0.1], f"{E1}: the interval [0.3, 0.1] is reversed"),
        (E1, [math.nan, 0.1], f"{E1}: must be a number, not NaN"),
        (E1, [-1, 0.5], "parameters.E1: the modulus can reach zero"),
        (E1, [-3, -2], "parameters.E1: the modulus is zero or negative"),
        (E1, {"mid": 0, "radius": -1}, f"{E1}.radius: must be zero or more"),
        (E1, uniform([0.3, 0.1]), f"{E1}.half_width: the interval [0.3, 0.1] is reversed"),
        (E1, uniform([-0.1, 0.1]), "'half_width' reaches -0.1"),
        (E1, uniform(1.0), "the modulus can reach zero with probability"),
        (E1, {"distribution": "normal", "mean": 0, "std": 0.3}, "zero with probability 0.0004"),
        (E1, {"distribution": "normal", "mean": 0, "std": [-1, 1]}, "'std' reaches -1"),
        (E1, {"distribution": "normal", "mean": 0}, "normal takes the keys mean, std"),
        (E1, {"distribution": "lognormal", "mean": 0, "std": 0.1}, "its mean cannot be 0"),
        (E1, {"distribution": "gauss"}, "unknown distribution 'gauss'"),
        ("model.nodes.4", [5, 0, 3], "model: element 4 has zero length: its nodes 4 and 5"),
        ("model.nodes.4", [5, math.nan, 3], "model.nodes: row 5, [5, nan, 3]: must be a number"),
        ("model.nodes.4", [5, 4], "row 5, [5, 4]: must hold id, x, y"),
        ("model.nodes.4", [4, 4, 3], "model.nodes: node 4 is defined twice"),
        ("model.nodes", "absent.csv", "model.nodes: absent.csv: cannot read it"),
        ("model.elements.0", [1, 1, 40, "concrete"], "element 1: unknown node 40"),
        ("model.elements.0", [1, 1, 4, "concret"], "did you mean 'concrete'?"),
        ("model.sections.concrete.E", -1, "model.sections.concrete.E: must be positive"),
        ("model.sections.concrete.I", None, "a frame2d section needs the key 'I'"),
        ("model.supports.0.nodes", [0], "model.supports[1]: unknown node 0"),
        ("model.supports.0.fix", ["uy", "rz"], "in ux moves freely"),
        ("model.supports", None, "mechanism"),
    ],
)
def test_frame_with_one_fault(cli, path, value, message):
    err = refusal(cli, changed(example("frame", a0=0.2), path, value))
    assert err.startswith("uqfast: error: study.toml: ")
    assert message in err


@pytest.mark.parametrize("angle", [0.0, 0.3, 1.0])
def test_mechanism_whose_diagonal_is_positive(cli, angle):
    tables = example("five-bar-gaussian")
    cos, sin = math.cos(angle), math.sin(angle)
    model = tables["model"]
    model["nodes"] = [[n, cos * x - sin * y, sin * x + cos * y] for n, x, y in model["nodes"]]
    del model["elements"][3]  # The diagonal.
    err = refusal(cli, tables)
    assert any(f"node {node} in u" in err for node in (1, 2))


def test_slender_structure_is_no_mechanism(cli):
    tables = springs({}, count=500, methods=["rse"])
    tables["model"] |= {"type": "frame2d", "supports": [{"nodes": [0], "fix": "all"}]}
    tables["model"]["sections"]["bar"]["I"] = 1e-3
    assert cli("run", write(tables))[0] == 0


def test_gamma_modulus_whose_response_has_no_variance(cli):
    law = {"distribution": "gamma", "mean": 1, "std": 0.75}
    assert "can reach zero" in refusal(cli, springs({"E": {"elements": [1], "value": law}}))


@pytest.mark.parametrize(
    ("elements", "count"), [("all", "2^142 = 5.58e+42"), (list(range(4, 36)), "4,294,967,296")]
)
def test_vertex_count_that_cannot_finish(cli, elements, count):
    tables = changed(example("grid"), "parameters.E.elements", elements)
    err = refusal(cli, tables)
    assert f"{count} vertices" in err
    assert '"rsm"' in err
    tables["analyses"]["deflection"]["methods"] = ["rsm"]
    assert cli("run", write(tables))[0] == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "a1=3"], "unknown variable 'a1'"),
        (["--set", "a0"], "NAME=VALUE"),
        (["--set", "a0=0,3"], "must be TOML"),
        (["--threads", "0"], "threads must be positive"),
        (["-o", "absent/out.h5"], "absent/out.h5: cannot write the results"),
        (["-o", "study.toml", "--overwrite"], "an input of the study"),
        (["-o", "."], "a folder"),
    ],
)
def test_bad_flags(cli, flags, message):
    assert message in refusal(cli, example("frame"), *flags)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"title = 'a'\nmodel = [", "not valid TOML"), (bytes(range(256)), "not a text file")],
)
def test_unreadable_study(cli, content, message):
    Path("bad.toml").write_bytes(content)
    status, _, err = cli("check", "bad.toml")
    assert status == 2
    assert "bad.toml: " in err
    assert message in err
