"""What a case file states."""


def stated(case):
    """Its problem, its settings and the times of its frames."""
    return case.state_on(case.mesh.build())[0], case.solve.build(), case.solve.times.build(case.problem.start)
