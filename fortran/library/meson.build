# This is the library for other programs. It is installed, or built as their subproject.
linkage = get_option('default_library')
# Linked statically into a parent project, it has nothing of its own to install.
installed = not (meson.is_subproject() and linkage == 'static')

pyhelium_library = library(
  'pyhelium',
  integral_sources,
  files('../c/c_arguments.f90', '../c/c_status.f90', '../c/c_integrals.f90', '../c/c_products.f90'),
  dependencies: openmp,
  implicit_include_directories: false,  # the .mod files copied to this folder may be old
  version: meson.project_version(),
  soversion: '0',
  install: installed,
)
# Of two libraries, only the shared one is compiled.
compiled = linkage == 'both' ? pyhelium_library.get_shared_lib() : pyhelium_library

# A C compiler does not know that the static library needs these runtime libraries.
runtime = []
if fortran.get_id() == 'gcc'
  # A static libgfortran needs libquadmath, on the processors that have it.
  quadmath = fortran.find_library('quadmath', required: false).found() ? ['-lquadmath'] : []
  runtime = ['-lgfortran'] + quadmath + ['-lgomp', '-lm']
elif fortran.get_id() == 'llvm-flang' and fortran.version().version_compare('<21')
  resources = run_command(fortran.cmd_array(), '-print-resource-dir', check: true).stdout().strip()
  fs = import('fs')
  runtime = ['-L' + fs.parent(fs.parent(resources)), '-lFortranRuntime', '-lFortranDecimal']
  runtime += ['-lomp', '-lm']
endif

pyhelium_dep = declare_dependency(
  link_with: pyhelium_library,
  link_args: linkage == 'shared' ? [] : runtime,
  include_directories: [include_directories('../c'), compiled.private_dir_include()],
)
meson.override_dependency('pyhelium', pyhelium_dep)

if installed
  install_headers('../c/pyhelium.h')

  # Meson does not know of .mod files, so copy them out of the folder where it compiles. They get a
  # folder of their own: pkg-config drops -I/usr/include, and gfortran does not look there.
  modules = []
  module_paths = []
  foreach name : integral_names
    modules += f'pyhelium_@name@.mod'
    module_paths += compiled.full_path() + f'.p/pyhelium_@name@.mod'
  endforeach
  custom_target(
    'modules',
    output: modules,
    command: [find_program('cp'), module_paths, '@OUTDIR@'],
    depends: compiled,
    install: true,
    install_dir: get_option('includedir') / 'pyhelium',
    install_tag: 'devel',
  )

  import('pkgconfig').generate(
    pyhelium_library,
    description: 'B-spline integrals for one and two electrons',
    subdirs: ['.', 'pyhelium'],
    libraries: linkage == 'static' ? runtime : [],
    libraries_private: runtime,
    variables: {'fortran_compiler': fortran.get_id() + '-' + fortran.version()},
  )
endif

# This target is built only when it is named. scripts/check-library names it, to check the solver's
# kernels with the same strict compiler flags as the library.
static_library(
  'kernels',
  kernel_sources,
  include_directories: [library_include, compiled.private_dir_include()],
  implicit_include_directories: false,
  dependencies: openmp,
  link_with: compiled,
  build_by_default: false,
)
