"""The input keys, for --help. Do not edit this: scripts/write_keys.py writes it from the schema."""

# A line with only \b keeps the paragraph after it from being wrapped again.
INPUT_KEYS = """\
Input keys, with their defaults in brackets. Only a pulse is needed. In FILE, basis.l_max is l_max
under [basis], and each pulse starts with [[pulse]]. With several, --set counts from 0:
pulse.1.delay. Values with a unit are text, as in "42 eV", "1e13 W/cm2", "2 fs" or "8 cycles".

\b
  pulse.envelope             [sin2] or gaussian, flat-top, tabulated, or sase for a noisy shot
  pulse.photon_energy        at the pulse's centre, in eV or au
  pulse.wavelength           in place of photon_energy, in nm
  pulse.intensity            at the peak; it scales a table, and for sase it is the mean over the
                             shots
  pulse.duration             [from fwhm] the total length, in fs, as, au or cycles; a Gaussian's A
                             jumps at the ends if it is under five times fwhm
  pulse.fwhm                 the full width at half maximum of the intensity; it may stand for
                             duration in a sin2 pulse, and a Gaussian with no duration lasts six
                             times this
  pulse.ramp                 the length of a flat top's sin2 rise, and of its fall
  pulse.cep                  the carrier-envelope phase: that of A's carrier at the envelope's
                             peak, in rad, deg or pi
  pulse.phase                [0] in place of cep: the carrier's phase at the peak of a Gaussian,
                             and at the start of the others
  pulse.chirp                [0] how fast the photon energy rises, in eV/fs or au
  pulse.gdd                  [0] a group-delay dispersion, in fs2, as2 or au; above zero, the blue
                             comes last
  pulse.bandwidth            for sase: the FWHM of the mean spectrum, in eV, or in % of the photon
                             energy
  pulse.seed                 [0] for sase: the number of the shot
  pulse.delay                [0] of the pulse's peak, so equal delays make pulses peak together;
                             the earliest start is t = 0
  pulse.polarization         [z] the major axis: x, y, z, or [x, y, z]
  pulse.direction            in which the light travels, across polarization; an ellipse needs it
  pulse.ellipticity          [0] from -1 to 1; with +1 along z, each photon raises M
  pulse.harmonics            makes a comb of these multiples of the photon energy
  pulse.harmonic_intensities [1] of each harmonic, as a multiple of intensity
  pulse.harmonic_phases      [0] of each harmonic at the pulse's peak; cep or phase is added to
                             each
  pulse.repeats              makes a train of this many pulses, up to 200; delay places its middle
  pulse.period               the time from one pulse of a train to the next
  pulse.phase_step           [0] what each pulse of a train adds to the phase of the one before
  pulse.file                 a tabulated pulse's text file, with a row for each time
  pulse.samples              in place of file: rows of [time, value], [time, x, y] or [time, x, y,
                             z]
  pulse.spectrum             in place of file: a spectrum's file, or rows of [energy, height] or
                             [energy, height, phase]; it needs intensity
  pulse.spectrum_unit        [the header's; for rows, eV] of a spectrum's axis, such as eV, nm,
                             THz, rad/fs or 1/cm
  pulse.columns              [the only two with numbers, or the components that the header names]
                             counted from 1: the time, and one value or two or three components;
                             or a spectrum's axis, height and phase
  pulse.time_unit            of the table: au, as, fs, ps or s
  pulse.quantity             [what unit implies] what the values are: vector-potential or field
  pulse.unit                 [au] or V/m, V/cm, V/nm, V/Angstrom; for A, those times s or fs, such
                             as fs*V/nm
  pulse.align                [peak] what delay places; or clock, the table's time 0; or middle
  pulse.interpolation        [smooth] within the samples' rounding; or quintic, one spline through
                             every sample
  pulse.vector_potential     from Python only: a function that gives A(t) or its x, y and z, in
                             atomic units
  pulse.electric_field       from Python only: a function that gives E(t), in place of
                             vector_potential

\b
  atom.charge                [2] the nuclear charge Z, from 0.1 to 200
  atom.spin                  [singlet] or triplet
  atom.repulsion             [true] false leaves out 1/r12
  atom.mass                  [infinite] of the nucleus, in electron masses; see Other targets
  atom.debye_length          screens every Coulomb force by exp(-r/D), as a plasma does
  atom.potential             V(r) in place of -Z/r: a file or rows of r and V in atomic units, or
                             a Python function

\b
  molecule.distance          between two fixed nuclei, up to 20 bohr; see Molecules
  molecule.charges           [[1, 1]] of the two; [2, 1] is HeH+
  molecule.axis              [z] from the first nucleus to the second, as x or [1, 0, 1]

\b
  term.radial                v(r): a power such as r^2, a file or rows of r and v, or a Python
                             function
  term.rank                  [0] the k of its real spherical harmonic, up to 8
  term.component             [0] its q: 0 is the Legendre polynomial, q > 0 goes as cos q phi, and
                             q < 0 as sin q phi
  term.strength              [1] a factor, in atomic units
  term.time                  [static] f(t): a component of the light, as in Ez, Ax or dEz/dt; rows
                             of t and f in atomic units; or a Python function, with a duration

\b
  expectation.radial         v(r): a power such as r^2, a file or rows of r and v, or a Python
                             function
  expectation.rank           [0] the k of its real spherical harmonic, up to 8
  expectation.component      [0] its q: 0 is the Legendre polynomial, q > 0 goes as cos q phi, and
                             q < 0 as sin q phi
  expectation.strength       [1] a factor, in atomic units
  expectation.name           its key in the result's observed

\b
  initial.total_l            [0] the L of the initial level, or a molecule's Lambda
  initial.total_m            [0, or Lambda] its M, along z or a molecule's axis
  initial.parity             [natural, (-1)^L] even or odd
  initial.symmetry           for a molecule, in place of total_l and parity: Sigma_u+, Pi_u and so
                             on
  initial.level              [0] which bound level of that L and parity, as pyhelium levels
                             numbers them
  initial.file               a result whose final state to start from; it must have the same atom
                             and grid, and no higher l or L; a grid that is left out is taken from
                             it

\b
  basis.ionization           [double] or single, for one outgoing electron: infrared, strong and
                             long pulses
  basis.accuracy             [yields] angles chooses l and L to converge the angles of two
                             electrons, and not only the yields
  basis.boundary             [chosen] wall holds every electron to the end, and open records them
                             on a surface and then absorbs them
  basis.r_max                [chosen] the box's radius, up to 100,000 bohr
  basis.splines              [chosen] how many for each electron, counted before the first and the
                             last are dropped; up to 20,000. A molecule gets more, within its
                             nuclei
  basis.grid                 [exponential-linear] or linear or exponential
  basis.linear_from          [9] the radius where the default grid turns linear
  basis.breakpoints          an explicit grid: increasing radii from 0; it has breakpoints + order
                             - 2 splines
  basis.order                [5] the B-splines' order k, from 3 to 10; the degree is k - 1
  basis.l_max                [chosen] each electron's highest l, up to 60
  basis.total_l_max          [chosen] the highest L, or a molecule's Lambda; each photon adds at
                             most one
  basis.r_inner              [chosen] with single: how far the inner electron goes
  basis.l_inner_max          [chosen] with single: the inner electron's highest l, once the other
                             has left; with double and an open boundary, or for a molecule with no
                             pulse: the limit on the lower l of the two
  basis.l_corner_max         [chosen] with single: its highest l while both are within r_inner,
                             which sets the correlation; it holds for L = 0, and each further L
                             has one less. For a molecule with no pulse: up to this l, both
                             electrons have every l

\b
  absorber.start             the radius where an absorber begins; leave it a few wavelengths of
                             the slowest electron
  absorber.strength          [20 hartree bohr / its width, times (power + 1)/3] the absorbing
                             potential W at the wall, an energy
  absorber.power             [2] W rises as this power of the depth, from 1 to 12

\b
  propagation.after          [chosen with the box, or else 0 fs] free time after the last pulse;
                             yields settle only once the electrons are apart
  propagation.gauge          [velocity; with single, mixed in a strong field] or length, which
                             needs shorter steps and higher l in a strong field; or mixed, which
                             is the length gauge near the nucleus only
  propagation.stages         [4] 1 to 6; the order in time is twice this
  propagation.step           [chosen] the longest step
  propagation.tolerance      [chosen] on a step's last correction to the state
  propagation.all_dipoles    [only with single] whether the history has the dipole's velocity and
                             acceleration too

\b
  solver.engine              [local] petsc under an MPI launcher, or when a key below needs it;
                             gpu for a large run if CuPy finds a card
  solver.operator            [matrix-free] or assembled
  solver.sparse_product      [fortran] or petsc, for assembled matrices
  solver.preconditioner      [separable] or ilu or lu
  solver.eigensolver         [davidson] or shift-invert
  solver.krylov              [petsc on that engine] own keeps PETSc's -ksp_... options and its log
                             away from the time step's solver

\b
  output.checkpoint_every    [15 min] wall time between checkpoints, in s, min or h
  output.checkpoint_cache    [chosen] whether a checkpoint keeps the time stepper's predictor; if
                             left out, only when that is under 100 MB. With false the file is a
                             seventh of the size, and a resumed run agrees to the tolerance rather
                             than step for step
"""
