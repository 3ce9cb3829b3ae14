"""Have each installed solver write models and solutions, and audit every pair.

    python benchmarks/solver_files.py [FOLDER]

The files stay in FOLDER. Those of tests/formats/solver_files were written in this way. A solution
named MODEL-STYLE goes with every model file whose stem is MODEL.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import verify

# A maximum with a range, a constant, a long name, and free, negative and zero variables.
LINEAR = """Maximize
 profit: 2 x + 3 export_over_the_border - 5 z - w
Subject To
 wood: x + export_over_the_border - z <= 4
 labour: x + 4 export_over_the_border <= 9
 link: w - x >= -3
 balance: v + x = 1
Bounds
 w free
 -5 <= v <= 5
 z <= 8
End
"""
QUADRATIC = """Minimize
 cost: - 7 x - 8 y + [ 2 x^2 + 2 x * y + 4 y^2 ] / 2
Subject To
 disc: x + [ x^2 + x * y + y^2 ] <= 4
Bounds
 -inf <= y <= 4
End
"""
# The values are in increasing order, since some writers rename the variables.
OPTIMA = {
    "linear": (31 / 3, [-4 / 3, -2 / 3, 0, 5 / 3, 7 / 3]),
    "shifted": (52 / 3, [-4 / 3, -2 / 3, 0, 5 / 3, 7 / 3]),
    "quadratic": (-11, [1, 1]),
    "interior": (-106 / 7, [9 / 7, 20 / 7]),
}


def _source(folder, text):
    (path := folder / "source.lp").write_text(text)
    return str(path)


def _run(*command):
    subprocess.run(command, check=True, capture_output=True, timeout=60)


def highs(folder):
    import highspy

    solver = highspy.Highs()
    solver.silent()
    solver.readModel(_source(folder, LINEAR))
    solver.changeRowBounds(0, 1, 4)
    solver.changeObjectiveOffset(7)
    for kind in ("lp", "mps"):
        solver.writeModel(f"{folder}/shifted.{kind}")
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("run_crossover", "off")
    for method in ("ipm", "simplex"):
        solver.setOptionValue("solver", method)
        solver.run()
        for style in range(-1, 5):
            solver.writeSolution(f"{folder}/shifted-{method}{style}.sol", style)
    solver.readModel(_source(folder, QUADRATIC.replace(" + [ x^2 + x * y + y^2 ]", "")))
    solver.setOptionValue("solver", "choose")
    solver.run()
    solver.writeModel(f"{folder}/interior.lp")
    solver.writeSolution(f"{folder}/interior-raw.sol", 0)


def _coin(folder, program):
    for style in ("normal", "rows", "all"):
        output = ["printingOptions", style, "solution", f"{folder}/linear-{style}.sol"]
        _run(program, f"{folder}/linear.lp", "solve", *output)


def pulp_and_cbc(folder):
    import pulp

    model = pulp.LpProblem("plan", pulp.LpMaximize)
    bounds = {"x": (0, None), "y_1": (0, None), "z": (0, 8), "w": (None, None), "v": (-5, 5)}
    x, y, z, w, v = (model.add_variable(name, *ends) for name, ends in bounds.items())
    model += 2 * x + 3 * y - 5 * z - w
    for row in (x + y - z <= 4, x + 4 * y <= 9, w - x >= -3, v + x == 1):
        model += row
    model.writeLP(f"{folder}/linear.lp")
    model.writeMPS(f"{folder}/linear.mps")
    _coin(folder, pulp.PULP_CBC_CMD.pulp_cbc_path)


def clp(folder):
    (folder / "linear.lp").write_text(LINEAR)
    _coin(folder, "clp")


def glpk(folder):
    _run("glpsol", "--lp", _source(folder, LINEAR), "--wlp", f"{folder}/linear.lp")
    for method in ("simplex", "interior"):
        files = ["-w", f"{folder}/linear-{method}.sol", "-o", f"{folder}/linear-{method}.txt"]
        _run("glpsol", "--lp", f"{folder}/linear.lp", f"--{method}", *files)


def scip(folder):
    import pyscipopt

    for name, text in (("linear", LINEAR), ("quadratic", QUADRATIC)):
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(_source(folder, text))
        model.setProbName(name)
        if name == "linear":
            model.writeProblem(f"{folder}/linear.lp", verbose=False)
        else:
            (folder / "quadratic.lp").write_text(text)
        model.optimize()
        model.writeBestSol(f"{folder}/{name}-best.sol")


def gurobi(folder):
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as environment:
        for name, text in (("shifted", LINEAR), ("quadratic", QUADRATIC)):
            model = gurobipy.read(_source(folder, text), environment)
            model.ObjCon = 7 * (name == "shifted")
            model.getVars()[0].VarName = "flow[New-York,1]"
            model.getVars()[1].VarName = "north-west"
            model.optimize()
            for end in (".lp", ".mps", "-plain.sol", "-sparse.json"):
                model.write(f"{folder}/{name}{end}")


def cplex(folder):
    import cplex

    for name, text in (("shifted", LINEAR), ("quadratic", QUADRATIC)):
        with cplex.Cplex() as model:
            for stream in ("results", "log", "warning"):
                getattr(model, f"set_{stream}_stream")(None)
            model.read(_source(folder, text))
            model.set_problem_name(name)
            model.variables.set_names(0, "flow[1]")
            if name == "shifted":
                model.objective.set_offset(7)
                model.linear_constraints.set_senses(0, "R")
                model.linear_constraints.set_range_values(0, -3)
            model.solve()
            model.write(f"{folder}/{name}.lp")
            model.solution.write(f"{folder}/{name}-xml.sol")


def pyomo(folder):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds={1: (0, None), 2: (None, 4)})
    x, y = model.x.values()
    model.cost = pyo.Objective(expr=x**2 + x * y + 2 * y**2 - 7 * x - 8 * y)
    model.disc = pyo.Constraint(expr=(-9, x + x**2 + x * y + y**2, 4))
    model.write(f"{folder}/quadratic.lp", io_options={"symbolic_solver_labels": True})
    (folder / "quadratic-typed.csv").write_text("x(1),1\nx(2),1\n")


WRITERS = (highs, pulp_and_cbc, clp, glpk, scip, gurobi, cplex, pyomo)


def pairs(folder):
    """Each model file with each of its solutions, the optimal value and the sorted point."""
    for solution in sorted(folder.glob("*-*")):
        name = solution.name.partition("-")[0]
        for model in sorted(folder.glob(f"{name}.*")):
            yield model, solution, *OPTIMA[name]


def is_right(model, solution, value, point):
    problem = verify.load(model, solution)
    result = verify.audit(problem)
    errors = [a - b for a, b in zip(sorted(result.x.values()), point, strict=True)]
    is_close = max(map(abs, [result.objective - value, *errors])) < 1e-9 and result.distance < 1e-3
    return is_close and result.status == "holds" and problem.notes == verify.load(model).notes


def main(root):
    for write in WRITERS:
        (folder := root / write.__name__).mkdir(parents=True, exist_ok=True)
        try:
            write(folder)
        except (ImportError, FileNotFoundError):
            print(f"{write.__name__}: not installed")
            continue
        (folder / "source.lp").unlink(missing_ok=True)
        found = list(pairs(folder))
        wrong = [f"{pair[0].name} with {pair[1].name}" for pair in found if not is_right(*pair)]
        print(f"{write.__name__}: {len(found) - len(wrong)} of {len(found)} pairs right", *wrong)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
