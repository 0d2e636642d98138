project(
  'rootsolve',
  'c',
  'cython',
  version: '0.4.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  # Free-threaded Python has no stable ABI, and meson-python reads this option before any logic
  # here could change it. So only the released wheels turn it on.
  default_options: ['buildtype=release', 'c_std=gnu11', 'python.allow_limited_api=false'],
)

py = import('python').find_installation(pure: false)
limited_api = '3.11'
subdir('rootsolve')
