// What all the kernels share. card.py puts this before each, with the macros REAL, the precision of
// the arithmetic, and THREADS, the size of a block.
//
// No kernel uses atomics, so a run repeats exactly. None knows the size of a warp, or needs a
// header, so that HIP can compile them too. Every argument is a pointer, an Index or a double.

typedef long long Index;

template <class T> struct alignas(2 * sizeof(T)) Pair { T re, im; };
typedef Pair<REAL> Complex;

// A part of the work is skipped, or is done in one of two precisions.
enum Precision { SKIPPED = 0, SINGLE = 1, DOUBLE = 2 };
constexpr int OWN_PRECISION = sizeof(REAL) == 4 ? SINGLE : DOUBLE;
constexpr double SINGLE_ROUNDING = 1.1920928955078125e-07;
constexpr int MOST_STAGES = 6;

#define KERNEL extern "C" __global__ __launch_bounds__(THREADS) void
// The threads of a block share out a loop.
#define FOR_EACH(p, count) for (int p = threadIdx.x; p < (count); p += THREADS)

__device__ inline Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
__device__ inline Complex operator*(REAL a, Complex b) { return {a * b.re, a * b.im}; }
__device__ inline Complex operator*(Complex a, Complex b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
__device__ inline REAL square(Complex a) { return a.re * a.re + a.im * a.im; }
__device__ inline int least(int a, int b) { return a < b ? a : b; }

// A stack of vectors of either precision. With a stride of zero, one vector stands for all.
struct Stack {
  void *numbers;
  Index bytes, stride;

  __device__ Complex get(int vector, Index place, double gain = 1) const {
    if (bytes == 8) {
      const Pair<float> x = ((const Pair<float> *)numbers)[vector * stride + place];
      return {REAL(gain) * x.re, REAL(gain) * x.im};
    }
    const Pair<double> x = ((const Pair<double> *)numbers)[vector * stride + place];
    return {REAL(gain * x.re), REAL(gain * x.im)};
  }

  __device__ void put(int vector, Index place, Complex value, bool add, double gain = 1) const {
    if (bytes == 8) {
      Pair<float> &y = ((Pair<float> *)numbers)[vector * stride + place];
      const Pair<float> old = add ? y : Pair<float>{0, 0};
      y = {float(old.re + REAL(gain) * value.re), float(old.im + REAL(gain) * value.im)};
    } else {
      Pair<double> &y = ((Pair<double> *)numbers)[vector * stride + place];
      const Pair<double> old = add ? y : Pair<double>{0, 0};
      y = {old.re + gain * value.re, old.im + gain * value.im};
    }
  }
};
#define STACK(x) void *x##_numbers, Index x##_bytes, Index x##_stride
#define STACK_OF(x) Stack{x##_numbers, x##_bytes, x##_stride}

// Add up each value over the block, in a fixed order. The first thread gets the sums.
template <int COUNT> __device__ inline void sum_over_block(double (&values)[COUNT]) {
  __shared__ double sums[COUNT][THREADS];
  const int own = threadIdx.x;
  for (int v = 0; v < COUNT; v++) sums[v][own] = values[v];
  for (int half = THREADS / 2; half > 0; half /= 2) {
    __syncthreads();
    if (own < half)
      for (int v = 0; v < COUNT; v++) sums[v][own] += sums[v][own + half];
  }
  for (int v = 0; v < COUNT; v++) values[v] = sums[v][own];
}

// Where the element (i, j) of a channel lies in a packed state, as fortran/packed.f90 defines it.
// Beyond the corner, the tall part of a channel is stored, and its wide part is in the partner.
enum Side { BELOW, ABOVE, DIAGONAL, TALL, WIDE, NOWHERE, SIDES };

struct Spot {
  Index start;
  int step, side;
};

// packing.py makes these tables, which are by channel and side.
struct Packing {
  const int *sizes;  // The corner's width, and the counts of channels, diagonals and far channels.
  const int *numbers;
  const REAL *factors;  // These come in pairs, for reading and for writing.

  __device__ Spot spot(int rows, int i, int j) const {
    const int width = sizes[0], column = least(i, j), row = i + j - column;
    if (column < 0 || row >= rows || column >= width) return {0, 0, NOWHERE};
    const Index corner = least(row, width);
    const Index start = corner * (corner - 1) / 2 * sizes[1] + corner * sizes[2];
    if (row >= width)
      return {start + (row - corner) * sizes[3] * corner + column, width, i > j ? TALL : WIDE};
    if (i == j) return {start + corner * sizes[1], 1, DIAGONAL};
    return {start + column, row, i > j ? BELOW : ABOVE};
  }

  // Return gain times sqrt(2) c(i, j).
  __device__ Complex read(Stack x, int vector, int channel, Spot at, double gain = 1) const {
    const int key = SIDES * channel + at.side;
    if (factors[2 * key] == 0) return {0, 0};
    return factors[2 * key] * x.get(vector, at.start + Index(at.step) * numbers[key], gain);
  }

  // Do the inverse, unless the element is not this channel's to write.
  __device__ void write(Stack y, int vector, int channel, Spot at, Complex value, bool add,
                        double gain) const {
    const int key = SIDES * channel + at.side;
    const Index place = at.start + Index(at.step) * numbers[key];
    if (factors[2 * key + 1] != 0) y.put(vector, place, factors[2 * key + 1] * value, add, gain);
  }
};
#define PACKING const int *sizes, const int *numbers, const REAL *factors
#define OWN_PACKING Packing{sizes, numbers, factors}
