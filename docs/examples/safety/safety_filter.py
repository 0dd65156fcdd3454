"""A safety filter keeps a car that cannot stop off the walls of a floor plan, whatever its driver does.

The tube holds the states from which the car must hit a wall, so φ is the clearance that it can still keep. The driver
steers until φ falls to a margin, and then the filter does.
"""

import numpy as np
import shapely

import hjframe as hj
from hjframe_plugins import ControlAffine

SPEED, TURN, MARGIN, TICK = 1.0, 2.0, 0.2, 0.01
WALLS = [shapely.box(3.8, 0, 4.2, 3), shapely.box(7, 3.8, 10, 4.2), shapely.Point(2, 4.2).buffer(0.4)]
FLOOR = shapely.box(0, 0, 10, 7) - shapely.union_all(WALLS)


def clearances(cells):
    grid = hj.Grid.uniform([(-0.5, 10.5), (-0.5, 7.5), (0, 2 * np.pi)], [cells, cells * 8 // 11, cells // 3])
    steering = {"matrix": [[0], [0], [1]], "box": [[-TURN, TURN]]}
    car = ControlAffine([f"{SPEED}*cos(z)", f"{SPEED}*sin(z)", 0], steering, minimiser="disturbance")
    walls, sides = hj.signed_distance(FLOOR.envelope.buffer(5) - FLOOR), dict.fromkeys("xy", "extrapolation")
    problem = hj.Reachability(car, grid, walls, sides | {"z": "periodic"}, tube=True)
    return problem, hj.solve(problem, 3)


def drive(problem, solution, seconds, seed=0):
    """The states, and whether the filter was steering in each. With no solution there is no filter."""
    random, value = np.random.default_rng(seed), solution and solution.interpolant()
    state, wish, log = np.array([2.0, 1.5, 0.3]), 0.0, []
    for tick in range(round(seconds / TICK)):
        if tick % 100 == 0:
            wish = random.uniform(-0.6, 0.6)
        overrules = bool(solution) and value(state)[0] < MARGIN
        turn = problem.optimal_inputs(solution, state)[0][0] if overrules else wish
        state = state + TICK * np.array([SPEED * np.cos(state[2]), SPEED * np.sin(state[2]), turn])
        log.append([*state, overrules])
    return np.array(log).T


def draw(x, y, overruled, path):
    from matplotlib.figure import Figure
    from shapely.plotting import plot_polygon

    ax = Figure(figsize=(7.5, 5.6), layout="constrained").add_subplot(facecolor="0.55", aspect=1)
    plot_polygon(FLOOR, ax, add_points=False, facecolor="white", edgecolor="0.2")
    ax.plot(x, y, color="#123a73", linewidth=1, marker="o", markevery=[0], label="the driver steers")
    ax.plot(np.where(overruled, x, np.nan), y, color="#d9480f", linewidth=2.2, label="the filter steers")
    ax.grid(False)
    ax.figure.legend(loc="outside lower center", ncols=2, frameon=False)
    ax.figure.savefig(path, dpi=130)


if __name__ == "__main__":
    x, y, _, overruled = drive(*clearances(110), 90)
    draw(x, y, overruled, "safety.png")
