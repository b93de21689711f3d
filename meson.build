project(
  'pyhelium',
  'fortran',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.2',
  default_options: ['buildtype=release', 'default_library=both'],
)

if get_option('python')
  if host_machine.system() == 'windows'
    error('pyhelium does not run on Windows itself; install it in WSL (wsl --install)')
  endif
  add_languages('c', native: false)
  python = import('python').find_installation(pure: false)
  install_subdir(
    'pyhelium',
    install_dir: python.get_install_dir(),
    exclude_directories: run_command(
      python, '-c',
      'import glob; print(*(f + "__pycache__" for f in ["", *glob.glob("**/", root_dir="pyhelium", recursive=True)]), sep="\\n")',
      check: true,
    ).stdout().strip().splitlines(),
    install_tag: 'python-runtime',
  )
endif

subdir('fortran')
