"""Time-dependent Hamilton-Jacobi equations, φ_t + H(∇φ, x, t) = 0, by a kernel-based scheme."""
