"""The derivatives of real expressions."""

import sympy


def derivative(node: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """Unlike SymPy's own, it takes every value to be real, and a jump to have no slope."""
    if variable not in node.free_symbols or isinstance(node, sympy.sign | sympy.floor | sympy.ceiling):
        return sympy.S.Zero
    if node == variable:
        return sympy.S.One
    if isinstance(node, sympy.Piecewise):
        branches = [(derivative(value, variable), test) for value, test in node.args]
        same = len({value for value, _ in branches}) == 1
        return branches[0][0] if same else sympy.Piecewise(*branches, evaluate=False)
    if isinstance(node, sympy.Min | sympy.Max) and len(node.args) > 2:
        # By halves, the work grows with the number of arguments, and not with its square.
        one, other = (node.func(*half, evaluate=False) for half in (node.args[::2], node.args[1::2]))
        share = (1 + sympy.sign(one - other if isinstance(node, sympy.Max) else other - one, evaluate=False)) / 2
        return share * derivative(one, variable) + (1 - share) * derivative(other, variable)
    return sympy.Add(
        *(
            _partial(node, position) * derivative(argument, variable)
            for position, argument in enumerate(node.args)
            if variable in argument.free_symbols
        )
    )


def _partial(node: sympy.Expr, position: int) -> sympy.Expr:
    own, others = node.args[position], node.args[:position] + node.args[position + 1 :]
    if node.is_Add:
        return sympy.S.One
    if node.is_Mul:
        return sympy.Mul(*others)
    if node.is_Pow:
        return node * sympy.log(node.base) if position else node.exp * node.base ** (node.exp - 1)
    if isinstance(node, sympy.Abs):
        return sympy.sign(own, evaluate=False)
    if isinstance(node, sympy.Mod):
        return -sympy.floor(others[0] / own, evaluate=False) if position else sympy.S.One
    if isinstance(node, sympy.Min | sympy.Max):
        lead = sympy.sign(own - node.func(*others, evaluate=False), evaluate=False)
        return (1 + lead if isinstance(node, sympy.Max) else 1 - lead) / 2
    return node.fdiff(position + 1)
