"""Spectral moments and reliability against closed forms, Lyapunov equations and the paper."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, linalg, sparse
from studies import ends, example, first_method, lattice, run, springs, write

import uqfast
from uqfast.analyses.vibration.local import LocalMeasures
from uqfast.structures.dynamics import modes, vibrating
from uqfast.structures.dynamics.spectra import DirectSpectra, ReducedSpectra

METHODS = ("irse", "vertex", "search")
WHITE = {"type": "white-noise", "level": 1, "frequency_unit": "rad/s", "sides": 2}


def oscillator(ratio=0.05, excitation=WHITE, width=0.0, barriers=(), **analysis):
    """Unit mass, with a period of one second."""
    tables = springs({"k": {"elements": [1], "fluctuation": [-width, width]}})
    tables["model"] |= {
        "sections": {"bar": {"E": 4 * math.pi**2, "A": 1}},
        "masses": [{"nodes": [1], "mass": 1}],
        "damping": {"rayleigh": [4 * math.pi * ratio, 0]},
    }
    return tables | {
        "loads": {},
        "excitation": {"nodes": [1], "dof": "ux", **excitation},
        "responses": {"u": {"node": 1, "dof": "ux", "barriers": list(barriers)}},
        "analyses": {"a": {"type": "vibration", **analysis}},
    }


@pytest.mark.parametrize("ratio", [1e-4, 0.003, 0.05, 0.7, 1, 2])
@pytest.mark.parametrize("by_ratio", [False, True])
def test_oscillator_under_white_noise(ratio, by_ratio):
    tables = oscillator(ratio)
    if by_ratio:
        tables["model"]["damping"] = {"ratio": ratio, "modes": [1, 1]}
    results = run(tables)
    for method in METHODS:
        lambda2 = 1 / (4 * ratio)
        assert ends(results, method, "u", "lambda2") == pytest.approx([lambda2] * 2, rel=1e-6)
        assert ends(results, method, "u", "lambda0")[0] == pytest.approx(
            lambda2 / (2 * math.pi) ** 2, rel=1e-6
        )
    assert not results.notes


@pytest.mark.parametrize(("ratio", "tolerance"), [(1e-3, 1e-6), (0.05, 1e-11), (2, 1e-6)])
def test_one_grid_serves_the_whole_box(ratio, tolerance):
    results = run(oscillator(ratio, width=0.4, methods=["vertex"], quadrature_tolerance=tolerance))
    expected = 1 / (4 * ratio * 4 * math.pi**2 * np.array([1.4, 0.6]))
    assert ends(results, "vertex", "u", "lambda0") == pytest.approx(expected, rel=tolerance)
    assert results.array("quadrature_error").max() < tolerance


@pytest.mark.parametrize(("unit", "radians"), [("rad/s", 1), ("Hz", 2 * math.pi)])
@pytest.mark.parametrize("sides", [1, 2])
def test_one_spectrum_in_every_convention(unit, radians, sides):
    knots = np.array([[0, 1], [5, 3], [7, 3], [7, 0.5], [30, 0]])
    given = knots * [1 / radians, radians / sides]
    convention = {"frequency_unit": unit, "sides": sides}
    Path("psd.csv").write_text(
        "Frequency;PSD\n" + "\n".join(f"{f};{s}".replace(".", ",") for f, s in given)
    )

    def integrand(omega):
        return (
            np.interp(omega, *knots.T)
            / abs(4 * math.pi**2 - omega**2 + 0.2j * math.pi * omega) ** 2
        )

    expected = integrate.quad(integrand, 0, 30, points=[5, 2 * math.pi, 7], epsabs=0)[0]
    for excitation, value in [
        ({"type": "table", "psd": given}, expected),
        ({"type": "table", "psd": "psd.csv"}, expected),
        ({"type": "function", "psd": lambda f: np.interp(f, *given.T)}, expected),
        ({"type": "white-noise", "level": 2 * radians / sides}, 0.12665148),
    ]:
        results = run(oscillator(excitation=excitation | convention, methods=["vertex"]))
        assert results.row(quantity="lambda0").upper == pytest.approx(value, rel=1e-6)


def dense_matrices(tables):
    harmonic = first_method(tables).settings.harmonic
    system = harmonic.system
    parts = [part.columns(system.size).toarray() for part in system.parts]
    return (
        system.stiffness.toarray(),
        [v @ v.T for v in parts],
        harmonic.mass.toarray(),
        harmonic.patterns,
        system,
    )


def lyapunov(stiffness, mass, damping, force, output):
    """λ0 and λ2 under two-sided white noise of unit density."""
    size, inverse = len(mass), np.linalg.inv(mass)
    state = np.block([[0 * mass, np.eye(size)], [-inverse @ stiffness, -inverse @ damping]])
    noise = np.append(np.zeros(size), inverse @ force)
    covariance = linalg.solve_continuous_lyapunov(state, -2 * math.pi * np.outer(noise, noise))
    return output @ covariance[:size, :size] @ output, output @ covariance[size:, size:] @ output


def braced(kind="frame2d"):
    tables = lattice(2, 1, np.random.default_rng(4), kind)
    tables["model"]["sections"]["bar"] |= {"density": 7850, "E": 2e8}
    tables["model"]["damping"] = {"rayleigh": [0.8, 2e-4]}
    tables["excitation"] = WHITE | {"nodes": [4, 5], "dof": "uy", "weights": [1, -0.4]}
    tables["parameters"] = {
        "A": {"elements": [0], "fluctuation": [-0.2, 0.2]},
        "B": {"elements": [1, 4, 5], "fluctuation": [-0.3, 0.3]},
        "P": {"load": "P", "fluctuation": [-0.5, 0.5]},
    }
    tables["responses"]["N"] = {"element": 0, "force": "axial"}
    return tables | {"analyses": {"a": {"type": "vibration", "methods": ["irse", "vertex"]}}}


@pytest.mark.parametrize("kind", ["truss2d", "frame2d"])
@pytest.mark.parametrize("way", ["reduced", "modal", "sparse"])
def test_many_dofs_against_the_lyapunov_equation(monkeypatch, kind, way):
    tables = braced(kind)
    irse = ends(run(tables), "irse", "N", "lambda2")[1]
    if way != "reduced":
        monkeypatch.setattr(vibrating, "_MOST_BORDERED_VALUES", 0)
    if way == "sparse":
        monkeypatch.setattr(modes, "MOST_MASSED_DOFS", 0)
        monkeypatch.setattr(vibrating, "_KNOWN_MODES", 3)
    stiffness, parts, mass, patterns, system = dense_matrices(tables)
    results = run(tables)
    assert way in results.tasks[1].solver.replace("modes", "modal")
    for j, name in enumerate(tables["responses"]):
        moments = []
        for x in itertools.product([-0.2, 0.2], [-0.3, 0.3]):
            k = stiffness + x[0] * parts[0] + x[1] * parts[1]
            output = system.outputs.toarray()[:, j] * (1 + x[0] * j)
            moments.append(lyapunov(k, mass, 0.8 * mass + 2e-4 * k, patterns[:, 0], output))
        for quantity, values in zip(("lambda0", "lambda2"), np.transpose(moments), strict=True):
            assert ends(results, "vertex", name, quantity) == pytest.approx(
                (min(values), max(values)), rel=1e-6
            )
    static = run(tables | {"analyses": {"a": {"type": "bounds"}}})
    for method in ("irse", "vertex"):
        assert ends(results, method, "N", "mean") == pytest.approx(
            ends(static, method, "N", "value")
        )
    assert ends(results, "irse", "N", "lambda2")[1] == pytest.approx(irse, rel=1e-6)


@pytest.mark.parametrize("solver", [ReducedSpectra, DirectSpectra])
def test_gradients_match_differences(solver):
    tables = braced()
    tables["analyses"]["a"]["duration"] = 100
    tables["responses"]["N"]["barriers"] = [3e5]
    setting = first_method(tables).settings
    local = LocalMeasures(setting, solver(setting.harmonic, [1] * 3), 1)
    point = np.array([0.2, 0.9, 0.6])
    differences = [
        (local(point + step)[0] - local(point - step)[0]) / 2e-5 for step in 1e-5 * np.eye(3)
    ]
    np.testing.assert_allclose(local(point)[1], np.transpose(differences), rtol=1e-5)


def test_a_complex_cross_spectrum():
    tables = braced("truss2d") | {"parameters": {}}

    def psd(omega):  # The second force is the first, 0.02 s later.
        amplitudes = np.array([1, np.exp(-0.02j * omega)])
        return np.outer(amplitudes, amplitudes.conj())

    tables["excitation"] = {
        "type": "function",
        "psd": psd,
        "dofs": [[2, "uy"], [5, "ux"]],
        "breaks": [0, 300],
        "frequency_unit": "rad/s",
        "sides": 1,
    }
    stiffness, _, mass, patterns, system = dense_matrices(tables)

    def density(omega):
        dynamic = (1 + 2e-4j * omega) * stiffness + (0.8j * omega - omega**2) * mass
        displacements = np.linalg.solve(dynamic, patterns @ [1, np.exp(-0.02j * omega)])
        return abs(system.outputs.T @ displacements)[0] ** 2

    expected = integrate.quad(density, 0, 300, limit=500, epsabs=0, epsrel=1e-9)[0]
    assert ends(run(tables, "out.h5"), "vertex", "v", "lambda0")[0] == pytest.approx(
        expected, rel=1e-6
    )
    original = psd

    def psd(omega):
        return 2 * original(omega)

    tables["excitation"]["psd"] = psd
    with pytest.raises(uqfast.InputError, match="another study"):
        run(tables, "out.h5")


def test_kanai_tajimi_against_its_filter_equations():
    ground, damping = 15.6, 0.6
    excitation = WHITE | {
        "type": "kanai-tajimi",
        "ground_frequency": ground,
        "ground_damping": damping,
    }
    tables = oscillator(excitation=excitation, methods=["vertex"])
    del tables["excitation"]["nodes"]
    # A bar of mass 1.5 has 0.5 on its free end, and the moving support adds 0.25 to its load.
    tables["model"]["masses"][0]["mass"] = 0.5
    tables["model"]["sections"]["bar"]["density"] = 1.5
    soil = np.array([ground**2, 2 * damping * ground])
    state = np.array(
        [
            [0, 1, 0, 0],
            [-4 * math.pi**2, -0.2 * math.pi, *(1.25 * soil)],
            [0, 0, 0, 1],
            [0, 0, *-soil],
        ]
    )
    covariance = linalg.solve_continuous_lyapunov(state, -np.diag([0, 0, 0, 2 * math.pi]))
    results = run(tables)
    assert results.row(quantity="lambda0").upper == pytest.approx(covariance[0, 0], rel=1e-6)
    assert results.row(quantity="lambda2").upper == pytest.approx(covariance[1, 1], rel=1e-6)


def test_consistent_mass_gives_a_skew_cantilevers_frequencies():
    tables = oscillator()
    section = {"E": 5, "A": 3, "Iy": 0.002, "Iz": 0.005, "J": 0.001, "poisson": 0.25, "density": 2}
    tables["model"] = {
        "type": "frame3d",
        "nodes": [[i, *(i / 40 * np.array([2, -1, 2]) / 3)] for i in range(41)],
        "elements": [[i + 1, i, i + 1, "s"] for i in range(40)],
        "supports": [{"nodes": [0], "fix": "all"}],
        "sections": {"s": section},
        "damping": {"ratio": 0.05, "modes": [1, 3]},
    }
    found = first_method(tables).settings.resonances[:, 0]
    bending = 1.87510407**2 * np.sqrt(5 * np.array([0.002, 0.005]) / 6)
    waves = math.pi / 2 * np.sqrt([5 / 2, 2 * 0.001 / (2 * 0.007)])
    for expected in (*bending, *waves):
        assert np.abs(found / expected - 1).min() < 1e-4


def massless_joint(loaded):
    """Two springs in series, with the mass at the tip only."""
    tables = oscillator()
    tables["model"] |= {
        "nodes": [[0, 0, 0], [2, 0.5, 0], [1, 1, 0]],
        "elements": [[1, 0, 2, "bar"], [2, 2, 1, "bar"]],
    }
    tables["excitation"]["nodes"] = [loaded]
    tables["responses"]["joint"] = {"node": 2, "dof": "ux"}
    return tables


def test_a_singular_mass_matrix():
    results = run(massless_joint(loaded=1))
    assert ends(results, "vertex", "u", "lambda2") == pytest.approx((5, 5), rel=1e-6)
    assert ends(results, "vertex", "joint", "lambda2") == pytest.approx((1.25, 1.25), rel=1e-6)


def test_white_noise_on_a_massless_dof_has_no_finite_velocity():
    tables = massless_joint(loaded=2)
    tables["model"]["damping"] = {"rayleigh": [0.5, 0.01]}
    results = run(tables)
    for method in METHODS:
        row = results.row(method=method, response="joint", quantity="lambda2")
        assert row.upper is None
        assert "infinite" in row.remark
        assert ends(results, method, "joint", "lambda0")[0] > 0
        assert ends(results, method, "u", "lambda2")[0] > 0


def test_a_large_chain_given_as_matrices():
    size = 700
    stiffness = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(size, size)) * 1e6
    part = sparse.coo_array(([1e6], ([0], [0])), (size, size))
    tables = {
        "model": {
            "type": "matrices",
            "stiffness": stiffness,
            "mass": sparse.eye_array(size),
            "damping": {"ratio": 0.1, "modes": [1, 3]},
        },
        "excitation": WHITE | {"dofs": [300]},
        "parameters": {"k": {"stiffness": part, "fluctuation": [0, 0.5]}},
        "responses": {"u": {"dofs": [1]}},
        "analyses": {"a": {"type": "vibration", "methods": ["vertex"]}},
    }
    squares, shapes = np.linalg.eigh(stiffness.toarray())
    first, third = np.sqrt(squares[[0, 2]])
    decay = 0.2 * (first * third + squares) / (first + third)
    # The covariance of modes i and j under white noise, from their equations of motion.
    (ki, kj), (ci, cj) = np.meshgrid(squares, squares), np.meshgrid(decay, decay)
    modal = 2 * math.pi * (ci + cj) / ((ki - kj) ** 2 + (ci + cj) * (ci * kj + cj * ki))
    weights = shapes[0] * shapes[299]
    assert ends(run(tables), "vertex", "u", "lambda0")[1] == pytest.approx(
        weights @ modal @ weights, rel=1e-6
    )


@pytest.mark.parametrize("sides", [1, 2])
def test_reliability_formulas_and_tiny_probabilities(sides):
    std, barriers = math.sqrt(0.05 / (4 * math.pi**2) * 100), [1.5, 3.3]
    results = run(
        oscillator(barriers=barriers, duration=600, barrier_sides=sides, quadrature_tolerance=1e-12)
    )
    factor = math.sqrt(2 * math.log(600 * sides))
    peak, scatter = (factor + 0.5772156649 / factor) * std, math.pi / math.sqrt(6) * std / factor
    for method, barrier in itertools.product(METHODS, barriers):
        passages = 600 * sides * math.exp(-((barrier / std) ** 2) / 2)
        for quantity, value in {
            "pf": -math.expm1(-passages),
            "reliability": math.exp(-passages),
            "peak_index": (barrier - peak) / scatter,
        }.items():
            assert ends(results, method, "u", quantity, at=barrier) == pytest.approx(
                [value] * 2, rel=1e-9, abs=0
            )
    assert 1e-17 < passages < 1e-15
    levels, curves = (results.array(name, method="vertex")[0] for name in ("levels", "reliability"))
    np.testing.assert_allclose(
        curves[0], np.exp(-600 * sides * np.exp(-((levels / std) ** 2) / 2)), rtol=1e-7
    )


def test_a_negative_mean_counts_by_its_magnitude():
    rows = []
    for force in (20, -20):
        tables = oscillator(width=0.1, barriers=[2], duration=600) | {
            "loads": {"P": {"nodes": [1], "fx": force}}
        }
        rows.append([(row.lower, row.upper) for row in run(tables).rows if row.quantity != "mean"])
    np.testing.assert_allclose(*rows, rtol=1e-9)


def test_irse_finds_the_worst_variance_inside_its_range():
    results = run(oscillator(0.5, width=0.1, barriers=[0.113], duration=5, methods=["irse"]))
    lambda0, lambda2 = (ends(results, "irse", "u", name) for name in ("lambda0", "lambda2"))
    assert lambda0[0] < 0.113**2 < lambda0[1]
    worst = 5 / (2 * math.pi) * math.sqrt(lambda2[1]) / 0.113 * math.exp(-0.5)
    assert ends(results, "irse", "u", "reliability")[0] == pytest.approx(math.exp(-worst), rel=1e-9)


TABLE_1 = {
    0.58: (5.2157, 5.2213, 5.5195, 5.5259),
    0.60: (5.7315, 5.7374, 6.0469, 6.0536),
    0.62: (6.2474, 6.2534, 6.5743, 6.5812),
    0.64: (6.7633, 6.7695, 7.1018, 7.1089),
}
TABLE_2 = {
    0.12: (4.2789, 4.4139, 7.4813, 7.9566),
    0.13: (5.4313, 5.5674, 8.9273, 9.4343),
    0.14: (6.5837, 6.7208, 10.3734, 10.9120),
    0.15: (7.7361, 7.8743, 11.8194, 12.3896),
}


@pytest.mark.parametrize(
    ("name", "response", "table", "rel", "validity"),
    [("wind-truss", "U9", TABLE_1, 1e-4, 0.16), ("chimney", "U5", TABLE_2, 2e-3, 0.60)],
)
def test_tables_of_muscolino_santoro_and_sofi(name, response, table, rel, validity):
    tables = example(name, roughness=0.06, with_mean=False)
    tables["responses"] = {response: tables["responses"][response] | {"barriers": list(table)}}
    results = run(tables)
    assert results.array("validity") == pytest.approx(validity, abs=0.01)

    # The paper's "exact" index applies its Eqs. 58 to 60 to the vertex bounds of the moments.
    lambda0, lambda2 = (
        np.array(ends(results, "vertex", response, q)) for q in ("lambda0", "lambda2")
    )
    duration = first_method(tables).settings.passages[0].exposure.duration
    like, opposite = (
        np.sqrt(2 * np.log(duration / 2 / math.pi * np.sqrt(each / lambda0)))
        for each in (lambda2, lambda2[::-1])
    )
    peak, scatter = (
        (like + 0.5772 / like) * np.sqrt(lambda0),
        math.pi * np.sqrt(lambda0 / 6) / opposite,
    )
    for barrier, printed in table.items():
        assert ((barrier - peak) / scatter)[::-1] == pytest.approx(printed[::2], rel=rel)
        assert ends(results, "irse", response, "peak_index", at=barrier) == pytest.approx(
            printed[1::2], rel=rel
        )


def test_stored_envelopes_hold_what_the_rows_say():
    results = uqfast.run("example:chimney")
    omega, psd = (results.array(name, method="vertex") for name in ("frequencies", "psd"))
    lower, upper = ends(results, "vertex", "U5", "lambda0")
    assert np.trapezoid(psd[1, 0], omega) < lower < upper < np.trapezoid(psd[1, 1], omega)
    levels, curves = (results.array(name, method="vertex")[1] for name in ("levels", "reliability"))
    least, greatest = ends(results, "vertex", "U5", "reliability", at=0.1)
    assert np.interp(0.1, levels, curves[0]) == pytest.approx(least, abs=1e-3)
    assert results.row(method="vertex", quantity="ciu", at=0.1).lower == pytest.approx(
        (greatest - least) / (greatest + least)
    )


def test_vertex_alone_warns_on_a_narrow_band():
    tables = example("narrow-band")
    tables["analyses"]["resonance"]["methods"] = ["vertex"]
    notes = run(tables).notes
    assert any("crosses a peak" in note for note in notes)
    assert any("not the extremes of u's lambda0" in note for note in notes)
    assert not uqfast.run("example:wind-truss").notes


def test_irse_warns_outside_its_validity():
    notes = run(oscillator(0.02, width=0.1, methods=["irse"], duration=100, barriers=[3])).notes
    assert any("outside its validity: its measure is 2.5" in note for note in notes)


def test_a_users_grid_is_used_and_judged():
    grid = {"frequencies": {"start": 0, "stop": 3, "count": 61}, "frequency_unit": "Hz"}
    results = run(oscillator(methods=["vertex"], **grid))
    omega = np.linspace(0, 6 * math.pi, 61)
    density = 2 / np.abs(4 * math.pi**2 - omega**2 + 0.2j * math.pi * omega) ** 2
    found = results.row(quantity="lambda0").upper
    assert found == pytest.approx(np.trapezoid(density, omega), rel=1e-12)
    assert results.array("quadrature_error")[0, 0] == pytest.approx(
        abs(found / 0.12665148 - 1), rel=1e-3
    )
    assert "frequency grid leaves a relative error" in results.notes[0]


@pytest.mark.parametrize(
    ("section", "changes", "message"),
    [
        ("model", {"damping": None}, "there is no damping"),
        ("model", {"damping": {"rayleigh": [0, 0]}}, "there is no damping"),
        ("model", {"damping": {"rayleigh": [1e-9, 0]}}, "damping is too light"),
        ("model", {"damping": {"ratio": 0.05, "modes": [1, 2]}}, "there is no mode 2"),
        ("model", {"masses": None}, "no free DOF has any mass"),
        ("excitation", {"psd": [[1, 1], [2, -1]]}, "psd: row 2: the density -1 is negative"),
        ("excitation", {"psd": [[2, 1], [1, 1]]}, "psd: row 2: the frequencies are not sorted"),
        ("excitation", {"frequency_unit": None}, "state the 'frequency_unit'"),
        ("excitation", {"frequency_unit": "rpm"}, "unknown unit 'rpm'"),
        ("excitation", {"sides": None}, "1 or 2 'sides'"),
        ("excitation", {"nodes": [1]}, "it loads no free DOF"),
        ("responses", {"u": {"node": 2, "dof": "ux", "barriers": [1]}}, "need a 'duration'"),
        (
            "parameters",
            {"k": {"elements": [1], "fluctuation": {"distribution": "uniform", "half_width": 0.1}}},
            "'statistics'",
        ),
    ],
)
def test_bad_input(cli, section, changes, message):
    tables = example("narrow-band")
    tables[section] = {k: v for k, v in (tables[section] | changes).items() if v is not None}
    status, _, err = cli("run", write(tables))
    assert status == 2
    assert message in err


@pytest.mark.parametrize(
    ("analysis", "force", "missing", "message"),
    [
        ({"duration": 600}, 100, "pf", "the barrier is not above the mean"),
        ({"duration": {"periods": 1}}, 0, "peak_index", "the duration is too short"),
    ],
)
def test_formulas_out_of_their_range_give_a_reason_and_no_nan(
    cli, analysis, force, missing, message
):
    tables = oscillator(width=0.02, barriers=[2], **analysis)
    tables["loads"] = {"P": {"nodes": [1], "fx": force}}
    tables["responses"]["held"] = {"node": 0, "dof": "ux", "barriers": [1]}
    status, out, err = cli("run", write(tables), "--json")
    assert status == 0
    assert message in err
    assert "does not move this response" in err
    assert "nan" not in out.lower()
    for method in METHODS:
        row = uqfast.load("study.h5").row(method=method, response="u", quantity=missing)
        assert (row.lower, row.upper) == (None, None)
        assert message in row.remark


def test_vertex_warns_when_the_mean_changes_sign():
    tables = oscillator(barriers=[2], duration=600, methods=["vertex"])
    tables["loads"] = {"P": {"nodes": [1], "fx": 10}}
    tables["parameters"]["P"] = {"load": "P", "value": [-1, 1]}
    assert "not the extremes of u's peak and reliability" in run(tables).notes[0]


def test_a_band_that_the_grid_misses_is_not_taken_for_zero():
    narrow = {
        "type": "function",
        "psd": lambda f: 30 < f < 30.01,
        "frequency_unit": "rad/s",
        "sides": 1,
    }
    with pytest.raises(uqfast.InputError, match="'breaks'"):
        run(oscillator(excitation=narrow))
