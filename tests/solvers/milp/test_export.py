import math

import highspy
import pytest

from nhlp_geo import InputError, Problem, write_milp
from nhlp_geo.solvers.milp import export
from tests import oracle
from tests.solvers.milp.problems import hard


def read_and_solve(solver, path):
    """Return the optimum and the values by name, through the solver's own reader."""
    if solver == "highs":
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 0)
        assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return -math.inf, {}
        values = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
        return highs.getInfo().objective_function_value, dict(values)
    import gurobipy

    with (
        gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env,
        gurobipy.read(str(path), env) as model,
    ):
        model.optimize()
        if not model.SolCount:
            return -math.inf, {}
        return model.ObjVal, {column.VarName: column.X for column in model.getVars()}


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("model", oracle.MODELS)
def test_a_solver_reads_the_file_and_finds_the_optimum(solver, model, suffix, tmp_path):
    for seed in range(6):
        problem = oracle.random_problem(
            seed, model=model, rules=seed >= 2, budget="tight", sources=3, sites=5
        )
        write_milp(problem, path := tmp_path / f"model{suffix}")
        objective, values = read_and_solve(solver, path)
        assert objective == pytest.approx(oracle.optimum(problem), abs=1e-5), seed
        if values:
            plan = [j for j in range(5) if values.get(f"y_{j}", 0) > 0.5]
            assert oracle.score(problem, plan).objective == pytest.approx(objective, abs=1e-5)


@pytest.mark.parametrize("name", ["model.mps", "MODEL.LP"])
def test_names_keep_the_problems_numbers(name, tmp_path):
    problem = Problem(
        utility=[[0, 0, 0], [9, math.log(3), 0]],
        demand=[0, 1],
        cost=[1, 1, 1],
        max_sites=1,
        role=["excluded", "competitor", "candidate"],
    )
    write_milp(problem, tmp_path / name)
    _, values = read_and_solve("highs", (tmp_path / name).rename(tmp_path / name.lower()))
    assert values == pytest.approx({"y_2": 1, "x_1_1": 0.75, "x_1_2": 0.25})


def test_an_lp_file_has_short_lines_and_exact_coefficients(tmp_path):
    problem = hard(30, 15)
    write_milp(problem, path := tmp_path / "études" / "modèle 1.lp")
    text = path.read_text(encoding="ascii")
    assert max(map(len, text.splitlines())) < 255
    gain = problem.demand[3] / problem.demand.sum() * problem.utility[3, 7]
    assert f"{float(gain):+} x_3_7" in text


@pytest.mark.parametrize("name", ["model", "model.txt", "model.mps.gz"])
def test_other_formats_are_refused(name, tmp_path):
    with pytest.raises(InputError, match=r"must end in \.mps or \.lp"):
        write_milp(hard(2, 2), tmp_path / name)


def test_a_path_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "model.lp").mkdir()
    with pytest.raises(InputError, match=r"model\.lp cannot be written"):
        write_milp(hard(2, 2), tmp_path / "model.lp")
    assert [path.name for path in tmp_path.iterdir()] == ["model.lp"]


def test_an_interrupted_export_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    def half(_):
        yield "Maximize"
        raise KeyboardInterrupt

    (path := tmp_path / "model.lp").write_text("earlier", encoding="ascii")
    monkeypatch.setattr(export, "_lp", half)
    with pytest.raises(KeyboardInterrupt):
        write_milp(hard(2, 2), path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text(encoding="ascii") == "earlier"
