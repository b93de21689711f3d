"""The tuned constants of the solvers, of the warnings and of `plan`, each with what it rests on.

The first guesses keep theirs beside their rules, in `estimates`.

Each section says what checks its constants. No script derives any of them: a script in `perf/`
measures how well they do, so run it again after a change. Values are in atomic units, and Z is the
charge of the nucleus. Write `calibration.NAME` where one is used, so that a test can patch it.
"""

# --- The sampling of the history: solvers/schedule.py
# These were set by trial, and no script checks them.

# Steps that turn the fastest wave through less than this phase are not all recorded.
PHASE_PER_SAMPLE = 0.14
# The wait keeps the pulse's last step if that is more than this share of the longest one allowed.
SHORTEST_KEPT_STEP = 0.8

# --- Screening: solvers/collocation.py

# A product may be in error by this factor, times the tolerance and the overlap's least eigenvalue.
# It was set by trial: the iterations begin to suffer at about ten times this value.
# tests/test_shortcuts.py compares the error that is allowed with the true one.
NEGLIGIBLE_ERROR_FACTOR = 4
# The stages are kept in single precision while their rounding is below this share of that error.
STAGE_ROUNDING_SHARE = 0.2
# They go back to single precision only with this factor to spare, as each change moves them all.
STAGE_ROUNDING_MARGIN = 8

# --- The front of the wave: solvers/front.py
# These were set by trial. tests/test_shortcuts.py compares a run with one in the whole box.

# The front moves on once the wave in its margin is this share of the tolerance.
FRONT_ERROR = 1.0
# The margin between the wave and the front has at least this many rows.
FRONT_MARGIN = 10
# It also holds the flight of the fastest wave during this many steps.
FRONT_FLIGHTS = 3
# The front starts at this row.
FRONT_FIRST = 64
# Each move takes it further out by this fraction.
FRONT_GROWTH = 0.2

# --- The time step's preconditioner: operators/fast_diagonalisation.py
# These were set by trial, and no script checks their values.

# A window reaches as far beyond its interior as (S + τh)⁻¹ needs to decay to this share of its
# peak. A wider one would gain little, because leaving out 1/r12 is the larger error.
WINDOW_DECAY = 0.05
# That distance is the median over this many columns of the inverse.
WINDOW_DECAY_PROBES = 24
# The preconditioner may drop this many times more than the product, because it is not part of the
# equation that is solved.
PRECONDITIONER_ERROR_FACTOR = 3
# Single precision can invert S ⊗ S if the least eigenvalue of S is above this.
SINGLE_PRECISION_LEAST_OVERLAP = 0.005
# The corner is corrected if its window has at most this share of the box's numbers.
CORNER_MOST_SHARE = 0.25
# It gets this many multipoles. The monopole alone costs a sixth more sweeps.
CORNER_MULTIPOLES = 3
# The field is put back in a step whose length times A, or times E, is above this.
STRONG_FIELD_PER_STEP = 0.3
# A tile of width m with an interior of width c costs m² (2m + 2c + this), where the constant stands
# for the work besides the matrix products.
TILE_OVERHEAD = 120
# The first tile costs this many more, as it is always awake and is corrected for 1/r12.
CORNER_TILES = 5
# The cost model tries interiors from this many splines up.
NARROWEST_INTERIOR = 8
# The widest has about a × reach + b splines, where reach is the decay length. These are (a, b).
WIDEST_INTERIOR = 8, 64

# --- The first guess of a time step: solvers/predictor.py
# These were set by trial, and no script checks them.

# A guess is made from about this many earlier stages.
PREDICTOR_VECTORS = 8
# The fit looks at one row in this many.
PREDICTOR_ROW_STRIDE = 3
# A step's weight in the fit is multiplied by this at each later step.
PREDICTOR_FORGETTING = 0.5
# With one outgoing electron, the first zone with a fit of its own has this many rows.
PREDICTOR_ZONE = 8
# This share of their trace is added to the normal equations, as it is lost in their rounding.
PREDICTOR_RIDGE = 1e-15
# So is this share of the square of the solver's error, which a fit would magnify: for a single
# zone, and for each of several.
PREDICTOR_NOISE = 1e-2, 1e-5

# --- The bound levels: operators/frozen_core.py and solvers/levels.py
# These were set by trial, and no script checks them, unless the comment says otherwise.

# At this radius over Z, the ion's ground state has fallen to about 1e-10. The check of the grid
# uses it too. tests/test_shortcuts.py checks that the levels are those of the whole box.
ION_RADIUS = 24.0
# The frozen-core model is no better than this share of the ion's binding energy, so none of its
# energy denominators may be smaller.
FROZEN_CORE_LEAST_DENOMINATOR = 0.003
# Channels are shared among Python's threads only if there are more splines than this.
THREADS_ABOVE_SPLINES = 80
# The searches for the levels of several L keep this much of their dense orbitals for each other.
SHARED_ORBITAL_BYTES = 64_000_000
# With one outgoing electron, they run side by side for up to this many splines.
SIDE_BY_SIDE_MOST_SPLINES = 1000
# From this L on, the model is trusted when it says that a box holds no bound level.
FROZEN_CORE_EXACT_FROM_L = 6
# Levels other than the initial one are only projected out, so they are found roughly. Their
# products may be in error by this fraction of the residual.
ROUGH_LEVEL_SCREENING = 0.1
# Their inner electron is confined to a radius this many times smaller.
ROUGH_LEVEL_NARROWING = 2.0
# Away from the corner, their inner electron is first given only this many more l than its lowest.
ROUGH_LEVEL_INNER_L = 3
# The errors of rough levels may leave this share of the least yield behind.
ROUGH_LEVEL_SHARE = 1e-8
# The eigensolver starts with this many more guesses than the levels that it must find.
SPARE_LEVEL_GUESSES = 3

# --- The shifted solver: solvers/shifted.py, solvers/sweep.py and solvers/interior_eigenpairs.py
# These were set by trial. They change the time that a solve takes, and not what it must reach.

# An inner solve takes at most this many iterations.
SHIFTED_ITERATIONS = 400
# It aims at a relative residual no lower than this.
SHIFTED_LEAST_SHARE = 1e-3
# One state or one energy may take this many inner solves.
SHIFTED_CORRECTIONS = 16
# The search space has room for this many vectors.
SEARCH_ROOM = 100
# A search begins with this many inverse iterations.
SEARCH_EXPLORATIONS = 3
# Each is solved to this relative residual.
SEARCH_SHARE = 1e-3
# A solve that only improves a guess aims at a relative residual no lower than this.
FOLLOW_SHARE = 1e-2
# A shift is moved off the eigenvalue by this fraction, so that H - E S is not singular.
SHIFT_OFFSET = 1e-5
# The preconditioner leaves at most this many of the ion's shells unscreened.
MODEL_HIGHEST_SHELL = 8
# It takes its channels side by side if they have more numbers than this.
MODEL_THREADS_ABOVE = 15_000
# A search restarts above and below its target energy at most this many times.
SEARCH_ROUNDS = 6
# A solve of (H - E S) x = b must reach this relative residual.
RESOLVENT_RESIDUAL = 3e-5
# Its inner solves aim at this fraction of that.
RESOLVENT_MARGIN = 0.2
# An amplitude's error goes as the residual itself, which must then reach this share of b.
AMPLITUDE_RESIDUAL = 2e-5
# A sweep's inner solves aim at a relative residual no lower than this.
SWEEP_LEAST_SHARE = 1e-5
# It strides on to the first energy whose relative residual is above this.
SWEEP_STRIDE = 0.03
# It does so until this share of the search space is full.
SWEEP_STRIDING_ROOM = 0.5
# From this shell of the ion up to double ionization, a solve is made off the real axis.
CROWDED_SHELL = 6
# It is off by this share of the ion's binding energy.
CROWDED_WIDTH = 0.005
# A target that is not round has far more series. From halfway between each two of these shells, it
# takes the width beside them.
AXIAL_CROWDED = {(2, 3): 0.004, (4, 4): 0.015}
# Its preconditioner is this far off the axis, in the same unit, once the energy can ionize.
AXIAL_MODEL_WIDTH = 0.04

# --- The open boundary of the stationary solves: operators/open_boundary.py
# perf/photoionization.py checks these against the totals of uniform scaling.

# The radii turn through this angle, in radians.
EXTERIOR_ANGLE = 0.6
# They do so over this many intervals of the grid.
EXTERIOR_RAMP = 12
# Each further interval is at most this many times as long as the last.
EXTERIOR_GROWTH = 1.3
# Photoionization lists the ion's shells up to this n.
LISTED_SHELLS = 12
# The amplitudes are read off between these shares of the box. The second zone checks the first.
MATCHING_ZONES = (0.65, 0.95), (0.45, 0.75)
# The first two bands of photon energies end where the fastest electron has these multiples of the
# ion's binding energy. Each further band doubles that.
BAND_EDGES = 0.8, 1.2
# The bands' boxes have these radii over Z. The last holds for all further bands.
BAND_RADII = 120.0, 100.0, 70.0, 50.0
# In the first band one electron stays near. These are its r_inner times Z and its l_inner_max.
BAND_INNER_REGION = 40.0, 3
# The fastest wave turns through this phase in an interval, at the radius BAND_CORE / Z.
BAND_PHASE, BAND_CORE = 1.5, 20.0
# The wall stands at least this many times as far out as the end of the box.
BAND_WALL = 3.0
# Far out, an interval is this share of its radius: in the first band, in the second, and above all
# the resonances.
BAND_GROWTHS = 0.11, 0.18, 1.0
# A cross section draws a warning if its error is above this share of it.
WARN_PARTIAL_SHARE = 0.05

# --- The endless wait: analysis/open_box.py and analysis/electrons/endless_wait.py
# tests/test_amplitudes.py checks these against the stationary cross sections and a real wait.

# A symmetry is unsettled if its doubly excited states hold this share of the whole yield.
WAIT_EXCITED_SHARE = 1e-5
# So it is if this share has both electrons within a radius, which is the second number over Z.
WAIT_NEAR_SHARE, WAIT_CORE_RADIUS = 1e-3, 12.0
# All of a state waits within this radius over Z, and none of its fast part beyond twice that.
WAIT_NEAR_RADIUS = 24.0
# An electron counts as slow up to an energy between these shares of the ion's binding energy.
WAIT_SLOW = 0.05, 0.5
# The slow part ends at these radii over Z, in the full box and with one outgoing electron.
WAIT_RADII = 80.0, 240.0
# It fades out from this share of that radius on.
WAIT_TAPER = 0.8
# The zone of the matching is this many intervals long.
WAIT_ZONE_INTERVALS = 16
# Far beyond the open boundary, an interval is this share of its radius.
WAIT_GROWTH = 0.15
# The solves must reach this residual, in units of the root of the whole yield.
WAIT_RESIDUAL = 2e-4
# This share of the yield may lie beyond the open box.
WAIT_LEFT_OUT = 1e-6
# A resonance with less than this share of the yield gets no energies of its own.
WAIT_FAINTEST = 1e-5
# On a narrow resonance, the residual may also be this many hartree times the solution.
WAIT_ENERGY_ERROR = 1e-7
# Resonances are resolved up to this shell of the ion, and up to this n of the outer electron.
WAIT_HIGHEST_SHELL, WAIT_LAST_MEMBER = 3, 7.5
# Above that shell, the solves are off the real axis by the first share of the ion's binding energy,
# plus the second of the distance from that shell.
WAIT_WIDTH = 0.015, 0.2
# So they are for an electron with more than this share of the highest energy that the grid passes.
WAIT_PASSING = 0.55
# They are checked at energies this share of the ion's binding energy apart, and on each resonance.
WAIT_CELL = 0.005
# The dipole rings on with each bound level that has more than this probability.
RINGING_LEVELS = 1e-3
# Its solves must reach this residual, in units of the root of the whole yield.
RINGING_RESIDUAL = 3e-4
# Below a threshold, they are off the real axis by this share of the ion's binding energy.
RINGING_WIDTH = 5e-4
# A spectrum draws a warning if it then still misses this share of single ionization.
WARN_MISSING_SHARE = 0.02
# Resonances below the ion's pseudostates show up to this total energy, over its binding energy.
WARN_PSEUDOSTATES_UP_TO = 0.3

# --- Complex scaling: resolve/stationary_basis.py, stationary/checks.py and the jobs
# perf/complex_scaling.py checks these against published values, and against refined bases.

# This is the default scaling angle θ, in radians.
SCALING_ANGLE = 0.45
# To check an answer, θ is changed by this fraction.
SCALING_CHECK_SHARE = 0.15
# Each interval of the grid is longer than the last by this fraction.
SCALED_GROWTH = 0.11
# For a Rydberg state of the shell n, that fraction is at most this over n.
SCALED_GROWTH_BY_SHELL = 1.0
# The intervals grow by this fraction in the grid for a rate.
RATE_GROWTH = 0.11
# They grow by this one in the grid on which a level is extrapolated in l.
LIMIT_GROWTH = 0.05
# The chosen l_max is at least this.
SCALED_L_MAX = 9
# A target that is not round needs no finer grid than this for its limit in l.
AXIAL_LIMIT_GROWTH = 0.1
AXIAL_GROWTH = 0.14  # This serves its spectra and its rates.
# Its box holds the Rydberg series up to this shell. They are too many for more.
AXIAL_SERIES_SHELL = 7
# Each job takes the first number off the l_max of `axial_limits`, and lets both electrons go the
# second beyond the lower l. A rate hangs on the ion's energy beside every outgoing l.
AXIAL_L = {"levels": (0, 4), "response": (4, 2), "resonances": (2, 4), "rate": (2, 6)}
# A field across its axis raises Λ by up to this.
AXIAL_RATE_M = 3
# The recoil of a light nucleus gives the inner electron this many more l.
RECOIL_L = 3
# It also exceeds L plus the ion's shell n by this much.
SCALED_SPARE_L = 4
# A bound level is extrapolated from at least this l_max.
LIMIT_L_MAX = 8
# Resonances are first sought with an l_max this far above L and the ion's shell.
SEARCH_SPARE_L = 1
# The box for a spectrum holds the Rydberg states up to this n.
SCALED_SERIES_SHELL = 10
# The box for a search of resonances holds them up to this n + L at most.
SCALED_HIGHEST_SHELL = 16
# The outer electron's charge counts as at least this, as in H⁻ a dipole binds it.
SCALED_LEAST_CHARGE = 0.1
# Resonances are sought below this shell of the ion.
HIGHEST_ION_SHELL = 8
# A resonance must reach this residual, in units of the ion's binding energy.
RESONANCE_RESIDUAL = 2e-6
# The initial level must reach this one.
SCALED_STATE_RESIDUAL = 1e-8
# The state that gives a rate must reach this one.
RATE_RESIDUAL = 3e-8
# Rounding and the solver leave an energy uncertain by this share.
SCALED_ROUNDING = 3e-14
# Scaling may move the initial level by this share of its binding energy.
SCALED_LEVEL_DRIFT = 0.01
# A state is a resonance if |dE/dθ| is below this times its distance from the nearest threshold.
RESONANCE_SLOPE = 0.05
# It belongs to a continuum if |dE/dθ| is above this times that distance. Ideally the factor is 2.
CONTINUUM_SLOPE = 0.5
# A turned continuum hides the resonances with a θ < -arg(E - threshold) < b. These are (a, b).
HIDDEN_SECTOR = 1.6, 2.6
# An ionization potential counts as at least this times Z².
LEAST_POTENTIAL = 0.002
# The estimate of the ionization potential may be off by this fraction.
POTENTIAL_ERROR = 0.01
# A complex-scaled wave of momentum p has decayed at the radius r = this / p.
OPEN_WAVE_DECAY = 25.0
# In a static field F, the box ends (this / √F)^(2/3) beyond the barrier.
STATIC_DECAY = 25.0
# The highest L is then this × √(κ Ip / F) + 4, with κ = √(2 Ip).
STATIC_WAVES = 2.5
# No rate can be resolved in a field below κ³ over this.
STATIC_WEAKEST = 36.0
# For a rate, r_inner is this over Z.
RATE_INNER_RADIUS = 20.0
# These are its l_inner_max and its l_corner_max.
RATE_INNER_L = (2, 6)
# If N photons ionize, the atom may absorb this × √(N Up / ω) further ones. Each needs one more
# Floquet block and one more L.
FLOQUET_SPARE = 5.0
# A wave that needs more Floquet blocks than this is refused.
FLOQUET_MOST_BLOCKS = 40
# Too few photons cannot ionize, so the width from their blocks alone is an error of the basis. It
# counts as such while it is below this fraction of the level's shift.
CLOSED_NOISE_SHARE = 3e-3
# A rate counts as resolved if it is over this many times its error.
RATE_RESOLVED = 3.0
# A width or a cross section draws a warning if its relative error is above this.
WARN_SCALED_SHARE = 0.02
# A rate does so above this.
WARN_RATE_SHARE = 0.05
# The box is checked for the Rydberg series that end at the shells of the ion up to this one.
WARN_SERIES_SHELL = 3
# It holds the member n of a series if its radius is above (2n² + this × n) / (Z - 1).
WARN_SERIES_TAIL = 5
# A position may be uncertain by this share of the ion's binding energy.
WARN_RESONANCE_ERROR = 5e-5
# A state in a field should have at least this weight on the level that it came from.
WARN_LIKENESS = 0.6

# --- The split of the rows among the ranks, outside the time stepper: engines/petsc/partition.py
# These were set by trial, and no script checks them.

# Row i of n has i columns, but most of the wave is in the first few, so it costs i + this × n.
ROW_COST_OFFSET = 0.5
# With one outgoing electron, a row of the corner costs this many further rows.
CORNER_ROW_COST = 2.5

# --- The balance of the ranks during a propagation: solvers/balance.py
# The costs are rounded from a fit to the kernels' times on the slabs of 2 to 16 ranks.

# A coefficient that is zero costs 1, and one that is not costs this much more.
BALANCE_AWAKE_COST = 1.9
# In a slab that is cut between columns, each costs this more, as it is copied among the ghosts.
BALANCE_COPY_COST = 0.2
# The wave is taken to be this many splines further out, as the cuts must last for some steps.
BALANCE_AHEAD = 8
# A row's end costs as much as so many numbers of each channel: off the diagonal, and on it.
BALANCE_ROW_ENDS = 6, 48
# The ghosts along one row or column of a slab's edge cost this much in each channel.
BALANCE_EDGE_COST = 12
# The corner's correction costs about this share of the work on so many first rows: (rows, share).
BALANCE_CORNER = 32, 0.3
# Fewer ranks than this always hold whole rows.
BALANCE_COLUMN_RANKS = 6
# The first cuts are moved so many times, to allow for the ghosts and the corner.
BALANCE_ROUNDS = 3
# The balance is checked after every so many steps.
BALANCE_STEPS = 16
# The slabs are cut anew if that lightens the busiest rank by this fraction.
BALANCE_GAIN = 0.08
# It must gain this much work in each step besides, to pay for the new messages and windows.
BALANCE_MOVE_COST = 10_000

# --- The choice of a card: jobs/card_choice.py
# These are from the examples on an H100, beside the cores of its Xeon.

# A card's step takes about 10 ms of Python, in which a thread does so many unknowns.
CARD_LEAST_UNKNOWNS = 40_000
# Starting the card takes a few seconds, in which a thread does so many unknowns times steps.
CARD_LEAST_WORK = 3e7

# --- The flux and the fits of delays: analysis/
# perf/flux.py checks the first two.

# The steps' own Gauss rule integrates the flux while E × step / (2 × stages) is below this phase.
# For faster electrons the record is interpolated.
FLUX_GAUSS_PHASE = 0.3
# The correction for the splines' ripple is faded out of the incoming part of the wave χ as 2A/κ
# grows over this range, where κ is the momentum at the surface.
FLUX_SLOWER_SHARE = 0.2, 0.5
# The delay of the whole shake-up band needs the ion's n = 3, which an r_inner of this over Z holds.
BAND_INNER_RADIUS = 76.0
# A smaller r_inner draws a warning if inner_edge is over this fraction of the band.
BAND_EDGE_SHARE = 0.1

# --- The flux of pairs: analysis/electrons/pair_flux.py and pair_grid.py
# perf/open_pairs.py checks these against a wall.

# The second sphere, which measures the error of the first, has this share of its radius.
PAIR_NEARER_SPHERE = 2 / 3
# Two electrons that leave equally fast are taken to do so at this angle to each other, in radians.
PAIR_USUAL_ANGLE = 2.0
# A step of the ion's states may be in error by this share of what the field has added to them.
PAIR_ION_TOLERANCE = 3e-5
# The field's move of the first electron is interpolated to this error.
PAIR_VOLKOV_ERROR = 1e-5
# A state of the second electron turns through this phase from one energy to the next.
PAIR_NODE_PHASE = 1.8
# The points of the table resolve this share of the time of flight to the surface.
PAIR_FLIGHT_SHARE = 0.5
# The spacing of its rows is this over the length of the run.
PAIR_ROW_PHASE = 2.0
# That length is counted from the first electrons on, and is multiplied by this.
PAIR_SPAN_MARGIN = 1.15
# A line of the ion is taken to be this wide, over the length of the light.
PAIR_LINE_WIDTH = 10.0
# Soft photons make lines if they would ionize this share of the ion's n = 2.
PAIR_LINE_YIELD = 1e-4
# The table is made again if this share of the pairs is in the last tenth of its energies.
PAIR_TAIL = 2e-3
# So it is if the energies of the second electron leave this share unresolved.
PAIR_ROUGHNESS = 2e-3
# It is made at most so many times.
PAIR_ATTEMPTS = 3

# --- The warnings, and the second attempt: diagnostics/ and jobs/improve.py
# These are choices of what to allow.

# A setting draws a warning if its part of a yield's relative error is above this.
WARN_ERROR = 0.01
# The value that the warning advises should bring that part down to this.
AIMED_ERROR = 0.003
# A run is made again only if that takes fewer products with H, times unknowns, than this. That is
# about half a minute on one core.
CHEAP_WORK = 2e9
# With this relative error in the ion's ground state, a level or a line is spoilt.
WARN_ION_ENERGY_ERROR = 2e-4
# The binding energy of a level's outer electron may have this relative error.
WARN_BINDING_ERROR = 3e-3
# The pulses may ionize this share of the ions, which a basis for one outgoing electron leaves out.
WARN_ION_LOSS = 0.02
# The estimated error of the spectra from the flux may be this share of their peak.
WARN_FLUX_ERROR = 0.04
# Cross sections are spoilt if the initial state loses more than this probability.
WARN_DEPLETION = 0.02
# They are also spoilt if more than this share of the pulse's spectrum lies across a threshold.
WARN_SPECTRUM_SPILL = 1e-3
# At a pulse's start or end, A may jump by this share of its peak.
WARN_EDGE_JUMP = 1e-3

# --- The estimate of a run's time: jobs/cost.py
# perf/run.py sets the estimate beside the time of whole runs.

# The kernels are timed on a basis with at most this many breakpoints, and with at most this l.
PLAN_SAMPLE_BREAKPOINTS, PLAN_SAMPLE_L_MAX = 130, 5
# On a card, the sample is the basis itself, up to this many numbers.
PLAN_CARD_NUMBERS = 4_000_000
# A box is large if it has more splines than this.
PLAN_LARGE_BOX = 90
# A stage of a time step takes this many products in a large box, and this many in a small one.
PLAN_PRODUCTS_LARGE_BOX, PLAN_PRODUCTS_SMALL_BOX = 2.0, 2.4
# Finding a bound level takes this many products.
PLAN_PRODUCTS_PER_LEVEL = 6
# The number of terms of a channel grows as l_max plus this.
PLAN_TERMS_OFFSET = 3
# A product with assembled matrices takes this many times as long as a matrix-free one.
PLAN_ASSEMBLED_FACTOR = 4
# With n splines, screening leaves the share (size / n)^power of the work, but no less than the
# floor. These were fitted to whole runs.
PLAN_SCREENING_SIZE, PLAN_SCREENING_POWER, PLAN_SCREENING_FLOOR = 32, 0.7, 0.2
# The time of the overlap and the preconditioner is multiplied by this, to cover the vector work.
PLAN_VECTOR_WORK_FACTOR = 1.5
# With one outgoing electron, the kernels are timed on a basis of at most these (rows, columns).
PLAN_SINGLE_SAMPLE = 96, 32
# Screening and single precision then leave this share of the work.
PLAN_SINGLE_SCREENING = 0.55
# A stage then takes a + b × (the peak of A) products. These are (a, b).
PLAN_SINGLE_PRODUCTS = 3.0, 0.8
# With an open boundary, a product of the full box takes this many times as long.
PLAN_OPEN_FACTOR = 1.3
# On the way back through its record, a stage of one wave costs this many dense products.
PLAN_PAIR_PRODUCTS = 10
# A run of more seconds than this is told what it would cost with one outgoing electron.
PLAN_LONG_RUN = 3600
# Each product also takes this many seconds, whatever its size.
PLAN_OVERHEAD_SECONDS = 5e-4

# --- The estimate of a job's memory: jobs/memory.py
# perf/run.py sets the estimate beside the peak of whole runs.

# The loaded program takes this many bytes, by engine.
MEMORY_PROGRAM_BYTES = {"local": 100e6, "petsc": 160e6, "gpu": 100e6}
# A card holds this many vectors besides the stacks: the state, the level, and its images.
MEMORY_CARD_VECTORS = 12
# The linear solver was measured to fill this many stacks of vectors, by preconditioner.
MEMORY_KRYLOV_STACKS = {"separable": 3, "ilu": 10, "lu": 10}
# The longer steps for one outgoing electron fill this many.
MEMORY_SINGLE_KRYLOV_STACKS = 7
# A method of PETSc's own takes this many more, in double precision.
MEMORY_KSP_STACKS = 7
# The eigensolver holds this many vectors for each level, and this many besides.
MEMORY_VECTORS_PER_LEVEL, MEMORY_EIGENSOLVER_VECTORS = 6, 15
# A propagation holds this many single vectors besides its stacks.
MEMORY_PROPAGATION_VECTORS = 6
# The radial matrices include this many dense ones, besides the two for each l.
MEMORY_DENSE_MATRICES = 8

# These were set by trial, and no script checks them.

# The assembled overlap and dipole have this many blocks for each channel.
MEMORY_BLOCKS_PER_CHANNEL = 5.5
# LU factors have max(least, slope × log2(n / k) - offset) times the entries of their matrix.
MEMORY_LU_LEAST_FILL, MEMORY_LU_FILL_SLOPE, MEMORY_LU_FILL_OFFSET = 2, 4, 4
# A job is refused if it needs more than this share of the free memory.
MEMORY_USABLE_SHARE = 0.9
