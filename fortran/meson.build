# Other programs link to these. The module in x.f90 is pyhelium_x.
integral_names = [
  'messages',
  'status',
  'quadrature',
  'bspline',
  'cells',
  'radial',
  'multipole',
  'slater',
  'banded',
]
integral_sources = []
foreach name : integral_names
  integral_sources += files(name + '.f90')
endforeach

# The solver's own kernels go only into the Python package.
kernel_sources = files(
  'sharing.f90',
  'stored.f90',
  'packed.f90',
  'terms.f90',
  'screening.f90',
  'blocks.f90',
  'passes.f90',
  'windows.f90',
  'kernels_sp.f90',
  'kernels_dp.f90',
  'product.f90',
  'assembly.f90',
  'sparse.f90',
  'fast_diagonalisation.f90',
  'vectors.f90',
  'sylvester.f90',
)
library_sources = integral_sources + kernel_sources
library_include = include_directories('.')

fortran = meson.get_compiler('fortran')
# Meson's probe for OpenMP passes a flag that flang 19 refuses, and seeks a header that ifx may lack.
openmp_flag = {'llvm-flang': '-fopenmp', 'intel-llvm': '-qopenmp'}.get(fortran.get_id(), '')
if openmp_flag != ''
  openmp = declare_dependency(compile_args: openmp_flag, link_args: openmp_flag)
else
  openmp = dependency('openmp', language: 'fortran')
endif

if get_option('python')
  subdir('python')
else
  subdir('library')
endif
