// The product of a table of terms with a packed state, as fortran/product.f90 does it.
//
// Here the terms are gathered by target. The entries of a *gather* have the same two bands, so
// their sources are summed first, and the bands are applied once:
//
//     y[target] = sum over gathers of A (sum over entries of weight x[source]) B^T.
//
// A block does one target on one patch of ROWS by COLUMNS. W is the half-width of a band.

constexpr int BAND = 2 * W + 1, HELD_COLUMNS = COLUMNS + 2 * W;
constexpr int HELD = (ROWS + 2 * W) * HELD_COLUMNS;  // This counts a patch with its halo.
constexpr int RUN = 4;                               // A thread takes this many rows of a column.
constexpr int RUNS = ROWS / RUN * COLUMNS, NEAR = ROWS * (W + 1);
constexpr double SINGLE_RANGE = 1e25;  // Numbers below this are far from overflowing.

constexpr int HELD_EACH = (HELD + THREADS - 1) / THREADS;
constexpr int RUNS_EACH = (RUNS + THREADS - 1) / THREADS;
constexpr int NEAR_EACH = (NEAR + THREADS - 1) / THREADS;

struct Patch { int row, column; };  // These count patches, and not splines.
// The entries go on to the next gather's first. `multipole` is lambda + 1, or zero for none.
struct Gather { int outer, inner, multipole, first; };

__device__ inline Spot held_spot(Packing packing, int rows, Patch patch, int p) {
  const int i = ROWS * patch.row - W + p / HELD_COLUMNS;
  return packing.spot(p < HELD ? rows : 0, i, COLUMNS * patch.column - W + p % HELD_COLUMNS);
}

// Sum each entry's weight over the groups, for each stage. The first three arguments are the
// compressed rows of a sparse matrix, by (entry, group).
KERNEL weigh(const int *starts, const int *groups, const Complex *values, Index entries,
             const Complex *factors, Index count, Pair<float> *rounded, Complex *weights) {
  const Index e = Index(blockIdx.x) * THREADS + threadIdx.x, stage = blockIdx.y;
  if (e >= entries) return;
  Complex sum = {0, 0};
  for (int p = starts[e]; p < starts[e + 1]; p++)
    sum = sum + values[p] * factors[stage * count + groups[p]];
  weights[stage * entries + e] = sum;
  rounded[stage * entries + e] = {float(sum.re), float(sum.im)};
}

// Find the length of each source on each patch with its halo, by (stage, patch, source).
KERNEL measure(PACKING, Index rows, const Patch *patches, STACK(x), STACK(second),
               double *lengths) {
  const int channels = sizes[1], source = blockIdx.x, stage = blockIdx.z;
  const Stack operand = source < channels ? STACK_OF(x) : STACK_OF(second);
  double sum[1] = {};
  FOR_EACH(p, HELD) {
    const Spot at = held_spot(OWN_PACKING, rows, patches[blockIdx.y], p);
    sum[0] += square(OWN_PACKING.read(operand, stage, source % channels, at));
  }
  sum_over_block(sum);
  if (threadIdx.x == 0)
    lengths[(Index(stage) * gridDim.y + blockIdx.y) * gridDim.x + source] = sqrt(sum[0]);
}

// Choose the precision of each entry on each patch, and note for each gather which occur in it.
// `norms` has each band's largest norm on a row of patches, then on a column, as [band, place].
KERNEL screen(const Patch *patches, const Gather *gathers, Index count, const int *sources,
              const Complex *weights, const double *lengths, Index measured, Index is_shared,
              const double *row_norms, const double *column_norms, const double *caps, Index places,
              double budget, Index may_round, char *by_entry, char *by_gather) {
  const Index g = Index(blockIdx.x) * THREADS + threadIdx.x;
  if (g >= count) return;
  const Index entries = gathers[count].first, stage = blockIdx.z;
  const Index job = stage * gridDim.y + blockIdx.y;
  const Patch patch = patches[blockIdx.y];
  const Gather gather = gathers[g];
  const double scale = row_norms[gather.outer * places + patch.row] *
                       column_norms[gather.inner * places + patch.column];
  // No multipole exceeds the monopole. At the origin its outer band diverges, and means nothing.
  const bool is_capped = gather.multipole && (patch.row == 0 || caps[patch.row] < scale);
  const double *own_lengths = lengths + (is_shared ? blockIdx.y : job) * measured;
  int found = SKIPPED;
  for (int e = gather.first; e < gathers[g + 1].first; e++) {
    const double weight = sqrt(square(weights[stage * entries + e]));
    const double size = weight == 0 ? 0 : weight * own_lengths[sources[e]];
    const double bound = size * (is_capped ? caps[patch.row] : scale);
    const bool fits = may_round && SINGLE_ROUNDING * bound < budget && scale < SINGLE_RANGE &&
                      size * (1 + scale) < SINGLE_RANGE * budget;
    // Written so, a NaN is kept and reaches the result.
    const int precision = bound <= budget ? SKIPPED : fits ? SINGLE : DOUBLE;
    by_entry[job * entries + e] = precision;
    found |= precision;
  }
  by_gather[job * count + g] = found;
}

// Apply a band along r1 to the whole of a held patch.
__device__ inline void along_rows(const REAL *band, const Complex *held, Complex *halfway) {
  FOR_EACH(p, ROWS / RUN * HELD_COLUMNS) {
    const int row = p / HELD_COLUMNS * RUN, place = row * HELD_COLUMNS + p % HELD_COLUMNS;
    Complex column[RUN + 2 * W];
#pragma unroll
    for (int d = 0; d < RUN + 2 * W; d++) column[d] = held[place + d * HELD_COLUMNS];
#pragma unroll
    for (int r = 0; r < RUN; r++) {
      Complex sum = {0, 0};
#pragma unroll
      for (int d = 0; d < BAND; d++) sum = sum + band[(row + r) * BAND + d] * column[r + d];
      halfway[place + r * HELD_COLUMNS] = sum;
    }
  }
}

// Return where one of a patch's elements near the diagonal lies in `halfway`, or -1 if it has none.
__device__ inline int near_place(int p, int i0, int j0, int near_rows) {
  const int row = p / (W + 1), column = i0 + row - p % (W + 1) - j0;
  const bool exists = p < NEAR && i0 + row < near_rows && column >= 0 && column < COLUMNS;
  return exists ? row * HELD_COLUMNS + column : -1;
}

// Apply the entries of this precision. The sums count in `unit`, and each band is divided by its
// norm on the patch, which keeps r2^lambda and r1^(-lambda - 1) in the range of single precision.
// `outer` is [band, row, diagonal], `inner` is [band, diagonal, column], and `near` is
// [lambda, i' - i, j' - j, i, i - j].
KERNEL apply(PACKING, Index rows, Index result_rows, const Patch *patches, const int *firsts,
             const Gather *gathers, const int *sources, const Complex *weights,
             const char *by_entry, const char *by_gather, const REAL *outer, const REAL *inner,
             Index length, const double *row_norms, const double *column_norms, Index places,
             const REAL *near, Index near_rows, STACK(x), STACK(second), STACK(y), double unit,
             Index add) {
  __shared__ Complex held[HELD], halfway[ROWS * HELD_COLUMNS];
  const Packing packing = OWN_PACKING;
  const Patch patch = patches[blockIdx.y];
  const int target = blockIdx.x, stage = blockIdx.z, channels = sizes[1], own = threadIdx.x;
  const int i0 = ROWS * patch.row, j0 = COLUMNS * patch.column;
  const Index count = firsts[channels], entries = gathers[count].first;
  const Index job = Index(stage) * gridDim.y + blockIdx.y;
  by_gather += job * count, by_entry += job * entries, weights += stage * entries;

  int found = SKIPPED;
  for (int g = firsts[target]; g < firsts[target + 1]; g++) found |= by_gather[g];
  const bool is_outside = i0 >= sizes[0] && factors[2 * (SIDES * target + TALL)] == 0;
  if (is_outside || (add && !(found & OWN_PRECISION))) return;

  Spot spots[HELD_EACH];
#pragma unroll
  for (int q = 0; q < HELD_EACH; q++) spots[q] = held_spot(packing, rows, patch, own + q * THREADS);
  Complex sums[RUNS_EACH][RUN] = {}, near_sums[NEAR_EACH] = {};
  const double gain = 1 / unit;

  for (int g = firsts[target]; g < firsts[target + 1]; g++) {
    if (!(by_gather[g] & OWN_PRECISION)) continue;
    const Gather gather = gathers[g];
    Complex mixed[HELD_EACH] = {};
    for (int e = gather.first; e < gathers[g + 1].first; e++) {
      if (by_entry[e] != OWN_PRECISION) continue;
      const Stack operand = sources[e] < channels ? STACK_OF(x) : STACK_OF(second);
      const int source = sources[e] % channels;
      const Complex weight = weights[e];
#pragma unroll
      for (int q = 0; q < HELD_EACH; q++)
        mixed[q] = mixed[q] + weight * packing.read(operand, stage, source, spots[q], gain);
    }
    // All reading of `held` ended at the last barrier, and that of `halfway` ends at the next.
#pragma unroll
    for (int q = 0; q < HELD_EACH; q++)
      if (own + q * THREADS < HELD) held[own + q * THREADS] = mixed[q];
    __syncthreads();

    along_rows(outer + (gather.outer * length + i0) * BAND, held, halfway);
    // Near the diagonal a multipole is no product of two bands, and takes its four-index tensor.
#pragma unroll
    for (int q = 0; q < NEAR_EACH; q++) {
      const int p = own + q * THREADS, place = near_place(p, i0, j0, near_rows);
      if (!gather.multipole || place < 0) continue;
      const Index step = near_rows * (W + 1);
      const REAL *tensor = near + (gather.multipole - 1) * BAND * BAND * step + i0 * (W + 1) + p;
      for (int a = 0; a < BAND; a++)
#pragma unroll
        for (int b = 0; b < BAND; b++)
          near_sums[q] =
              near_sums[q] + tensor[(a * BAND + b) * step] * held[place + a * HELD_COLUMNS + b];
    }
    __syncthreads();

    const REAL scale = row_norms[gather.outer * places + patch.row] *
                       column_norms[gather.inner * places + patch.column];
#pragma unroll
    for (int q = 0; q < RUNS_EACH; q++) {
      const int p = own + q * THREADS, row = p / COLUMNS * RUN, column = p % COLUMNS;
      if (p >= RUNS) continue;
      REAL band[BAND];
#pragma unroll
      for (int d = 0; d < BAND; d++)
        band[d] = inner[(gather.inner * BAND + d) * length + j0 + column];
#pragma unroll
      for (int r = 0; r < RUN; r++) {
        if (i0 + row + r - j0 - column <= (gather.multipole ? W : -1)) continue;
        Complex sum = {0, 0};
#pragma unroll
        for (int d = 0; d < BAND; d++)
          sum = sum + band[d] * halfway[(row + r) * HELD_COLUMNS + column + d];
        sums[q][r] = sums[q][r] + scale * sum;
      }
    }
  }

  // The sums near the diagonal go to the threads that write those elements.
#pragma unroll
  for (int q = 0; q < NEAR_EACH; q++) {
    const int place = near_place(own + q * THREADS, i0, j0, near_rows);
    if (place >= 0) held[place] = near_sums[q];
  }
  __syncthreads();
#pragma unroll
  for (int q = 0; q < RUNS_EACH; q++) {
    const int p = own + q * THREADS, row = p / COLUMNS * RUN, column = p % COLUMNS;
#pragma unroll
    for (int r = 0; r < RUN; r++) {
      const int i = i0 + row + r, j = j0 + column;
      if (p >= RUNS || j > i) continue;
      Complex sum = sums[q][r];
      if (i - j <= W && i < near_rows) sum = sum + held[(row + r) * HELD_COLUMNS + column];
      packing.write(STACK_OF(y), stage, target, packing.spot(result_rows, i, j), sum, add, unit);
    }
  }
}
