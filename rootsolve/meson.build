configure_file(
  input: '_version.py.in',
  output: '_version.py',
  configuration: {'VERSION': meson.project_version()},
  install: true,
  install_dir: py.get_install_dir() / 'rootsolve',
  install_tag: 'python-runtime',
)

py.install_sources(
  '__init__.py',
  '_adaptive_driver.py',
  '_classical.py',
  '_config.py',
  '_decomposition.py',
  '_eig.py',
  '_eigh.py',
  '_gauss.py',
  '_interval.py',
  '_operator.py',
  '_periodic.py',
  '_rank_one.py',
  '_secular.py',
  '_version.pyi',
  'dask.py',
  'diagnostics.py',
  'gallery.py',
  'jax.py',
  'py.typed',
  'quadrature.py',
  'secular.py',
  'torch.py',
  subdir: 'rootsolve',
)

foreach wing : [
  '_banded',
  '_gradients', '_input', '_runtime', '_solver', 'adaptive', 'knapsack', 'linalg', 'pellet',
]
  install_subdir(
    wing,
    install_dir: py.get_install_dir() / 'rootsolve',
    install_tag: 'python-runtime',
    exclude_directories: ['__pycache__', 'tree/__pycache__', 'refined/__pycache__'],
    exclude_files: ['_items.pyx', '_team.pyx', '_team.pxd', 'team.h'],
  )
endforeach

subdir('_kernels')

py.extension_module(
  '_items',
  'knapsack/_items.pyx',
  cython_args: cython_args,
  dependencies: cc.find_library('m', required: false),
  limited_api: limited_api,
  install: true,
  subdir: 'rootsolve/knapsack',
)

py.extension_module(
  '_team',
  '_runtime/_team.pyx',
  cython_args: cython_args,
  include_directories: '_runtime',
  limited_api: limited_api,
  install: true,
  subdir: 'rootsolve/_runtime',
)
