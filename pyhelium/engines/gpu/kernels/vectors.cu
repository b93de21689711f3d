// Sums and inner products of long vectors. A block takes one piece, which is three numbers: its
// start, its length, and the part of the vector that it belongs to.

// Set y = weights x, or add that. The weights are by (part, result, source), and `extra` is the
// last source if there are more than x has. A thread reads its sources first, so y may be in x.
KERNEL combine(const Index *pieces, STACK(x), Index count, STACK(extra), Index sources, STACK(y),
               Index results, const Complex *weights, Index add) {
  const Index *piece = pieces + 3 * Index(blockIdx.x);
  const Complex *own = weights + piece[2] * results * sources;
  FOR_EACH(p, piece[1]) {
    Complex sums[MOST_STAGES] = {};
    for (int source = 0; source < sources; source++) {
      bool is_used = false;  // A source without weight need not hold numbers.
      for (int r = 0; r < results; r++)
        is_used |= own[r * sources + source].re != 0 || own[r * sources + source].im != 0;
      if (!is_used) continue;
      const Complex value = source < count ? STACK_OF(x).get(source, piece[0] + p)
                                           : STACK_OF(extra).get(0, piece[0] + p);
#pragma unroll
      for (int r = 0; r < MOST_STAGES; r++)
        if (r < results) sums[r] = sums[r] + own[r * sources + source] * value;
    }
#pragma unroll
    for (int r = 0; r < MOST_STAGES; r++)
      if (r < results) STACK_OF(y).put(r, piece[0] + p, sums[r], add);
  }
}

constexpr int BATCH = 4;  // A block takes one vector of x, and this many of y.

// Sum conj(x) y on each piece, into partial sums by (piece, vector of x, vector of y).
KERNEL multiply(const Index *pieces, STACK(x), Index left, STACK(y), Index right,
                Pair<double> *partial) {
  const Index number = blockIdx.x / left, *piece = pieces + 3 * number;
  const int a = blockIdx.x % left, first = BATCH * blockIdx.y;
  double sums[2 * BATCH] = {};
  FOR_EACH(p, piece[1]) {
    const Complex u = STACK_OF(x).get(a, piece[0] + p);
#pragma unroll
    for (int b = 0; b < BATCH; b++) {
      if (first + b >= right) continue;
      const Complex product = Complex{u.re, -u.im} * STACK_OF(y).get(first + b, piece[0] + p);
      sums[2 * b] += product.re;
      sums[2 * b + 1] += product.im;
    }
  }
  sum_over_block(sums);
  if (threadIdx.x > 0) return;
  for (int b = 0; b < least(BATCH, right - first); b++)
    partial[(number * left + a) * right + first + b] = {sums[2 * b], sums[2 * b + 1]};
}

// Add up the partial sums of each part, whose pieces lie between two of the limits.
KERNEL total(const Index *limits, const Pair<double> *partial, Index pairs, Pair<double> *totals) {
  const Index part = blockIdx.x / pairs, pair = blockIdx.x % pairs;
  double sums[2] = {};
  FOR_EACH(p, limits[part + 1] - limits[part]) {
    const Pair<double> own = partial[(limits[part] + p) * pairs + pair];
    sums[0] += own.re;
    sums[1] += own.im;
  }
  sum_over_block(sums);
  if (threadIdx.x == 0) totals[blockIdx.x] = {sums[0], sums[1]};
}
