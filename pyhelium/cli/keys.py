"""The input keys, for --help. Plain text keeps the schema's imports out; a test compares them."""

# A line with only \b keeps the paragraph after it from being wrapped again.
INPUT_KEYS = """\
Input keys, with their defaults. Only a pulse is needed. In FILE, basis.l_max is l_max under
[basis], and each pulse starts with [[pulse]]. With several, --set counts from 0: pulse.1.delay.
Values with a unit are text, as in "42 eV", "1e13 W/cm2", "2 fs" or "8 cycles".

\b
  pulse.photon_energy     in eV or au; or pulse.wavelength, in nm
  pulse.intensity         at the peak
  pulse.duration          the total length, in fs, as, au or cycles
  pulse.envelope          sin2; or gaussian, flat-top or tabulated
  pulse.fwhm              of a Gaussian's intensity
  pulse.ramp              the length of a flat top's rise, and of its fall
  pulse.phase             0; of the carrier, in rad, deg or pi
  pulse.chirp             0; in eV/fs
  pulse.delay             0; of the pulse's peak
  pulse.file              a tabulated pulse's times and values; or pulse.samples
  pulse.columns           of that table, from 1: [time, value] or [time, x, y, z]
  pulse.time_unit         of that table: au, as, fs, ps or s
  pulse.quantity          of that table: vector-potential or field
  pulse.unit              au; or V/m, V/cm, V/nm, V/Angstrom; for A, times s or fs
  pulse.align             peak; or clock or middle: what the delay places
  pulse.interpolation     smooth; or quintic, one spline through every sample

\b
  atom.charge             2
  atom.spin               singlet; or triplet
  atom.repulsion          true; false leaves out 1/r12
  initial.total_l         0; the L of the initial level
  initial.level           0; its number among those of that L
  initial.file            a result whose final state to start from

\b
  basis.r_max             chosen for you; the box's radius, in bohr
  basis.splines           chosen for you; radial functions for each electron
  basis.l_max             chosen for you; each electron's highest l
  basis.total_l_max       chosen for you; the highest L
  basis.order             5; of the B-splines
  basis.grid              exponential-linear; or linear or exponential
  basis.linear_from       9; the radius where the default grid turns linear
  basis.breakpoints       a list of radii from 0, in place of those of a grid
  absorber.start          no absorber; the radius where one begins
  absorber.strength       chosen for you; an energy, reached at the wall

\b
  propagation.after       chosen with the box, or else 0 fs; time with no field
  propagation.gauge       velocity; or length
  propagation.stages      4; the order in time is twice this
  propagation.step        chosen for you; the longest step
  propagation.tolerance   chosen for you; on a step's last correction
  solver.engine           local; or petsc, which an MPI launcher selects
  solver.operator         matrix-free; or assembled
  solver.sparse_product   fortran; or petsc
  solver.preconditioner   separable; or ilu or lu
  solver.eigensolver      davidson; or shift-invert
  output.checkpoint_every 15 min; of wall-clock time
"""
