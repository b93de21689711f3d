// What the kernels need of CUDA, for a C++ compiler. Each thread of a block is a fibre that runs on
// to its next barrier. Their order is reversed from block to block, so a missing barrier shows.
#undef _FORTIFY_SOURCE  // It would refuse a jump to another stack.
#include <math.h>
#include <setjmp.h>
#include <ucontext.h>

#include <functional>
#include <type_traits>
#include <utility>

#define __global__
#define __device__
#define __shared__ static
#define __launch_bounds__(threads)

static struct { unsigned x, y, z; } threadIdx, blockIdx, gridDim;

namespace emulated {
constexpr int MOST_THREADS = 256, STACK_BYTES = 1 << 18;
enum State { NEW, WAITING, DONE };
static struct { jmp_buf place; State state; } fibres[MOST_THREADS];
static char stacks[MOST_THREADS][STACK_BYTES];
static jmp_buf scheduler;
static std::function<void()> body;

static void leave(State state) {
  fibres[threadIdx.x].state = state;
  if (!_setjmp(fibres[threadIdx.x].place)) _longjmp(scheduler, 1);
}

static void run_for_ever() {
  for (;;) body(), leave(DONE);
}

static void resume() {
  if (_setjmp(scheduler)) return;
  if (fibres[threadIdx.x].state != NEW) _longjmp(fibres[threadIdx.x].place, 1);
  ucontext_t start;
  getcontext(&start);
  start.uc_stack = {stacks[threadIdx.x], 0, STACK_BYTES};
  makecontext(&start, run_for_ever, 0);
  setcontext(&start);
}

// Return whether all the threads met the same barriers.
static bool run_block(int threads, bool backwards) {
  for (int waiting = threads; waiting == threads;) {
    waiting = 0;
    for (int turn = 0; turn < threads; turn++) {
      threadIdx.x = backwards ? threads - 1 - turn : turn;
      resume();
      waiting += fibres[threadIdx.x].state == WAITING;
    }
    if (waiting % threads) return false;
  }
  return true;
}

template <class... A, size_t... I>
int launch(void (*kernel)(A...), const int *grid, int threads, void **given,
           std::index_sequence<I...>) {
  body = [=] { kernel(*static_cast<A *>(given[I])...); };
  gridDim = {unsigned(grid[0]), unsigned(grid[1]), unsigned(grid[2])};
  static bool backwards;
  for (blockIdx.z = 0; blockIdx.z < gridDim.z; blockIdx.z++)
    for (blockIdx.y = 0; blockIdx.y < gridDim.y; blockIdx.y++)
      for (blockIdx.x = 0; blockIdx.x < gridDim.x; blockIdx.x++)
        if (!run_block(threads, backwards = !backwards)) return 1;
  return 0;
}

template <class... A> int launch(void (*kernel)(A...), const int *grid, int threads, void **given) {
  return launch(kernel, grid, threads, given, std::index_sequence_for<A...>{});
}

// Give a letter for each argument, as NumPy names its type.
template <class... A> const char *signature(void (*)(A...)) {
  static const char letters[] = {(std::is_pointer_v<A>            ? 'P'
                                  : std::is_same_v<A, long long> ? 'l'
                                  : std::is_same_v<A, double>    ? 'd'
                                                                 : '?')..., 0};
  return letters;
}
}  // namespace emulated

#define __syncthreads() emulated::leave(emulated::WAITING)
#define EXPORT(name)                                                        \
  extern "C" int launch_##name(const int *grid, int threads, void **given) { \
    return emulated::launch(name, grid, threads, given);                    \
  }                                                                         \
  extern "C" const char *signature_##name() { return emulated::signature(name); }
