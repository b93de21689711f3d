"""The `petsc` engine: PETSc and SLEPc over MPI, with OpenMP threads inside each rank.

Importing any module here but `world`, `options` and `partition` starts PETSc.
"""
