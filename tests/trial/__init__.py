"""The trial: generated problems, solved with the default options, against answers that owe nothing to hjframe.

`families.py` lists the generators, `verdict.py` says when a result is wrong, and `python -m trial` runs them.
"""
