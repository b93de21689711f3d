# There is one extension module for each instruction set; pyhelium.native imports the best one.
# They go in a package of their own, so that a source checkout on sys.path finds them too.
native_package = '_pyhelium_native'

numpy_paths = run_command(
  python, '-c', 'import numpy, numpy.f2py as f; print(numpy.get_include()); print(f.get_include())',
  check: true,
).stdout().strip().splitlines()
numpy = declare_dependency(compile_args: ['-I' + numpy_paths[0], '-I' + numpy_paths[1]])
f2py_runtime = static_library(
  'f2py_runtime',
  custom_target(
    output: 'fortranobject.c',
    command: [
      python, '-c', 'import shutil, sys; shutil.copy(*sys.argv[1:])',
      numpy_paths[1] / 'fortranobject.c', '@OUTPUT@',
    ],
  ),
  # NumPy first: Debian links its own, perhaps older, headers into Python's folder.
  dependencies: [numpy, python.dependency()],
)

instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  avx2 = ['-mavx2', '-mfma']
  avx512 = avx2 + ['-mavx512f', '-mavx512vl', '-mavx512dq', '-mprefer-vector-width=512']
  foreach name, flags : {'avx2': avx2, 'avx512': avx512}
    if fortran.has_multi_arguments(flags)
      instruction_sets += {name: flags}
    endif
  endforeach
endif

# With these, the small routines that find and copy a row are inlined into the kernels.
inlining = []
if fortran.get_id() == 'gcc' and host_machine.system() == 'linux'
  inlining = ['-fno-semantic-interposition', '-fno-tree-loop-distribute-patterns']
  # Jamming the matrix product's loops would halve the width of its registers in double precision.
  inlining += fortran.get_supported_arguments('-fno-loop-unroll-and-jam')
  if fortran.has_link_argument('-flto')
    inlining += ['-flto', '-flto-partition=one', '-fvisibility=hidden']
  endif
endif

# Meson hides an extension's symbols. Intel's ifx then hides OpenMP's routines too, and cannot link.
visibility = fortran.get_id() == 'gcc' ? 'hidden' : 'default'

foreach name, flags : instruction_sets
  wrappers = custom_target(
    input: ['bridge.f90', 'kinds.f2cmap'],
    output: [name + 'module.c', name + '-f2pywrappers2.f90'],
    command: [
      python, '-m', 'numpy.f2py', '@INPUT0@', '-m', name, '--f2cmap', '@INPUT1@',
      '--lower', '--quiet', '--build-dir', '@OUTDIR@',
    ],
  )
  # Meson hands OpenMP's flag to every compiler of a target, and Apple's clang refuses it.
  c_part = static_library(
    name + '_c',
    ['prefetch.c', wrappers[0]],
    dependencies: [numpy, python.dependency()],
    gnu_symbol_visibility: 'hidden',
  )
  python.extension_module(
    name,
    [library_sources, 'bridge.f90', wrappers[1]],
    objects: c_part.extract_all_objects(recursive: false),
    fortran_args: flags + inlining,
    link_args: flags + inlining,
    include_directories: library_include,
    dependencies: openmp,
    link_with: f2py_runtime,
    link_language: 'fortran',
    gnu_symbol_visibility: visibility,
    install: true,
    subdir: native_package,
  )
endforeach

python.extension_module('cpu', 'cpu.c', install: true, subdir: native_package)
