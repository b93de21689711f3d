// The preconditioner's tiles, as fortran/fast_diagonalisation.f90 solves them. For each mode,
//
//     solved = (U1 x U2) [1 + tau (e1 + e2)]^-1 (U1 x U2)^T rhs.
//
// A tile's answer is a sum of one solve, or of three in the corner of an L-shaped channel.

struct Range { int start, stop; };  // These are splines, of which the first is counted from 1.
// `row` and `column` name the windows that give its interior. Its solves go on to the next tile's.
struct Tile { int channel, partner, row, column, awake, first; };
struct Solve { int tile, row, column, sign; };

constexpr int LEFT_ALONE = 4;  // Beside a precision, a tile may have this in place of one.

__device__ inline int length(Range range) { return range.stop - range.start + 1; }
__device__ inline bool holds(Range range, int spline) {
  return range.start <= spline + 1 && spline < range.stop;
}

// Wake each tile on whose interior x is longer than the threshold, and choose its precision.
KERNEL wake(PACKING, Index rows, const Tile *tiles, const Solve *solves, const Range *interiors,
            const Range *extents, const int *l1, STACK(x), Index stages, double threshold,
            Index may_round, int *awake, char *precisions) {
  const Tile tile = tiles[blockIdx.x];
  if (l1[tile.channel] < 0) {
    if (threadIdx.x == 0) precisions[blockIdx.x] = LEFT_ALONE;
    return;
  }
  double squares[2] = {};  // These are on the interior, and on all the windows.
  for (int s = tile.first; s < tiles[blockIdx.x + 1].first; s++) {
    const Range down = extents[solves[s].row], across = extents[solves[s].column];
    FOR_EACH(p, length(down) * length(across)) {
      const int i = down.start - 1 + p / length(across), j = across.start - 1 + p % length(across);
      const Spot at = OWN_PACKING.spot(rows, i, j);
      double sum = 0;
      for (int stage = 0; stage < stages; stage++)
        sum += square(OWN_PACKING.read(STACK_OF(x), stage, tile.channel, at));
      squares[1] += sum;
      if (s == tile.first && holds(interiors[tile.row], i) && holds(interiors[tile.column], j))
        squares[0] += sum;
    }
  }
  sum_over_block(squares);
  if (threadIdx.x > 0) return;
  // Written so, a NaN wakes the tile and reaches the result.
  if (!(squares[0] <= threshold * threshold)) awake[tile.awake] = 1;
  const bool fits = may_round && 4 * SINGLE_ROUNDING * sqrt(squares[1]) < threshold;
  precisions[blockIdx.x] = !awake[tile.awake] ? SKIPPED : fits ? SINGLE : DOUBLE;
}

constexpr int SIDE = 4;  // A thread keeps the sums of this many rows and columns.

// Set out[j][a] to the sum over k of in[k][j] u[k][a], where the rows of u lie `stride` apart. That
// transforms the first index and makes it the last, so twice transforms both.
__device__ inline void transform(const Complex *in, int depth, int rows, const REAL *u, int stride,
                                 int columns, Complex *out) {
  const int down = (rows + SIDE - 1) / SIDE, across = (columns + SIDE - 1) / SIDE;
  __syncthreads();
  FOR_EACH(p, down * across) {
    int j[SIDE], a[SIDE];
#pragma unroll
    for (int q = 0; q < SIDE; q++) {
      // Past the edge, the last row or column is done again, with the same outcome.
      j[q] = least(p / across + q * down, rows - 1);
      a[q] = least(p % across + q * across, columns - 1);
    }
    Complex sums[SIDE][SIDE] = {};
    for (int k = 0; k < depth; k++) {
#pragma unroll
      for (int r = 0; r < SIDE; r++) {
        const Complex value = in[k * rows + j[r]];
#pragma unroll
        for (int q = 0; q < SIDE; q++) sums[r][q] = sums[r][q] + u[k * stride + a[q]] * value;
      }
    }
#pragma unroll
    for (int r = 0; r < SIDE; r++)
#pragma unroll
      for (int q = 0; q < SIDE; q++) out[j[r] * columns + a[q]] = sums[r][q];
  }
}

// Each solve and mode has two squares of `width` in the scratch. The first ends with the answer.
__device__ inline Complex *room_of(double *scratch, Index solve, int mode, int stages,
                                   Index width) {
  return (Complex *)(scratch + 4 * width * width * (solve * stages + mode));
}

// Do the solves from `first` on that have this precision, each mode in a block of its own.
// `spectra` has the taus, the matrices to and from the modes, and the energies as
// [window, l, state]. `vectors` is [window, l, state, spline], and `transposed` swaps the last two.
KERNEL solve(PACKING, Index rows, const Tile *tiles, const Solve *solves, Index first,
             const Range *interiors, const Range *extents, const int *l1, const char *precisions,
             const Complex *spectra, const REAL *vectors, const REAL *transposed, Index waves,
             Index width, STACK(x), double unit, double *scratch) {
  const Solve own = solves[first + blockIdx.x];
  if (precisions[own.tile] != OWN_PRECISION) return;
  const Tile tile = tiles[own.tile];
  const int mode = blockIdx.y, stages = gridDim.y;
  const Range down = extents[own.row], across = extents[own.column];
  const int m1 = length(down), m2 = length(across);
  const Index one = own.row * waves + l1[tile.channel], two = own.column * waves + l1[tile.partner];
  const Complex *to_mode = spectra + stages * (1 + mode);
  const Complex *energies = spectra + stages * (1 + 2 * stages);
  Complex *a = room_of(scratch, blockIdx.x, mode, stages, width), *b = a + width * width;

  FOR_EACH(p, m1 * m2) {
    const Spot at = OWN_PACKING.spot(rows, down.start - 1 + p / m2, across.start - 1 + p % m2);
    Complex sum = {0, 0};
    for (int stage = 0; stage < stages; stage++)
      sum = sum + to_mode[stage] * OWN_PACKING.read(STACK_OF(x), stage, tile.channel, at, 1 / unit);
    a[p] = sum;
  }
  transform(a, m1, m2, transposed + one * width * width, width, m1, b);
  transform(b, m2, m1, transposed + two * width * width, width, m2, a);
  __syncthreads();
  FOR_EACH(p, m1 * m2) {
    const Complex energy = energies[one * width + p / m2] + energies[two * width + p % m2];
    const Complex below = Complex{1, 0} + spectra[mode] * energy;
    a[p] = (1 / square(below)) * (Complex{below.re, -below.im} * a[p]);
  }
  // Only the interior is transformed back.
  const Range top = interiors[tile.row], left = interiors[tile.column];
  transform(a, m1, m2, vectors + one * width * width + top.start - down.start, width,
            length(top), b);
  transform(b, m2, length(top), vectors + two * width * width + left.start - across.start, width,
            length(left), a);
}

// Write the answers of the tiles from `first` on. In double precision, write the sleeping ones too.
KERNEL store(PACKING, Index rows, const Tile *tiles, Index first, const Solve *solves,
             const Range *interiors, const char *precisions, const Complex *spectra, Index width,
             double *scratch, STACK(y), double unit) {
  const int number = first + blockIdx.x, stage = blockIdx.y, stages = gridDim.y;
  const bool sleeps = precisions[number] == SKIPPED;
  if ((sleeps ? int(DOUBLE) : precisions[number]) != OWN_PRECISION) return;
  const Tile tile = tiles[number];
  const Range top = interiors[tile.row], left = interiors[tile.column];
  const Complex *to_stage = spectra + stages * (1 + stages + stage);
  FOR_EACH(p, length(top) * length(left)) {
    Complex sum = {0, 0};
    for (int s = tile.first; s < tiles[number + 1].first && !sleeps; s++)
      for (int mode = 0; mode < stages; mode++) {
        const Complex *solved = room_of(scratch, s - tiles[first].first, mode, stages, width);
        sum = sum + REAL(solves[s].sign) * (to_stage[mode] * solved[p]);
      }
    const int i = top.start - 1 + p / length(left), j = left.start - 1 + p % length(left);
    const Spot at = OWN_PACKING.spot(rows, i, j);
    OWN_PACKING.write(STACK_OF(y), stage, tile.channel, at, sum, false, unit);
  }
}
