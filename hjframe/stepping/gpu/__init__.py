"""The same step on a GPU. Its formulas are printed as CUDA C++ from the functions that the CPU compiles."""
