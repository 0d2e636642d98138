cc = meson.get_compiler('c')
if cc.get_id() == 'msvc'
  error('The kernels use vector extensions that MSVC lacks. Set CC=clang-cl.')
endif

checks = get_option('checks')
switch = checks ? 'True' : 'False'
cython_args = [
  '-X', 'boundscheck=' + switch,
  '-X', 'initializedcheck=' + switch,
  '-X', 'wraparound=False',
  '-X', 'cdivision=True',
  '-X', 'auto_pickle=False',
  '-X', 'binding=False',
  '-X', 'freethreading_compatible=True',
]

# Nothing may be reordered: never add -ffast-math.
flags = ['-fno-math-errno', '-fno-strict-aliasing']
instruction_sets = {'baseline': []}
# GCC keeps the Windows stack aligned to 16 bytes, yet spills wider vectors with aligned moves.
if cc.get_id() == 'gcc' and host_machine.system() in ['windows', 'cygwin']
  warning('GCC cannot use AVX safely on Windows. Set CC=clang-cl for the fast kernels.')
elif host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx2', '-mfma', '-mavx512f', '-mavx512dq', '-mavx512vl'],
  }
endif

only = get_option('simd')
if only != 'all'
  if only not in instruction_sets
    error('-Dsimd=@0@ cannot be built for this processor and compiler'.format(only))
  endif
  instruction_sets = {only: instruction_sets[only]}
endif

py.extension_module(
  '_cpu',
  '_cpu.pyx',
  c_args: '-DROOTSOLVE_COMPILED="@0@"'.format(','.join(instruction_sets.keys())),
  cython_args: cython_args,
  limited_api: limited_api,
  install: true,
  subdir: 'rootsolve/_kernels',
)

# The translation units, and whether the compiler may fuse a product with a sum in each. Those
# that compute their own rounding errors must not allow it, and a symmetric gradient needs the same
# roundings in both halves.
contraction = {
  'banded': 'off',
  'cuppen': 'fast',
  'derivative': 'off',
  'primitives': 'off',
  'refinement': 'off',
  'rules': 'off',
}

# Cython runs once for each unit. Its C is compiled once for each instruction set.
foreach unit, contract : contraction
  generated = custom_target(
    input: unit + '.pyx',
    output: unit + '.c',
    depfile: unit + '.c.dep',
    command: [
      meson.get_compiler('cython').cmd_array(), '-3', '--fast-fail', '--depfile', cython_args,
      '--module-name', 'rootsolve._kernels._' + unit, '-I', meson.project_source_root(),
      '@INPUT@', '-o', '@OUTPUT@',
    ],
  )
  foreach name, set_flags : instruction_sets
    module = '_@0@_@1@'.format(unit, name)
    c_args = [
      '-DPyInit__@0@=PyInit_@1@'.format(unit, module),
      '-DROOTSOLVE_CHECKED=@0@'.format(checks.to_int()),
      # Helpers that take a constant width must be inlined for their loops to unroll.
      '-DCYTHON_INLINE=inline __attribute__((always_inline))',
    ]
    foreach flag : flags + set_flags + ['-ffp-contract=' + contract]
      c_args += cc.get_id() == 'clang-cl' ? '/clang:' + flag : flag
    endforeach
    py.extension_module(
      module,
      generated,
      c_args: c_args,
      dependencies: cc.find_library('m', required: false),
      limited_api: limited_api,
      install: true,
      subdir: 'rootsolve/_kernels',
    )
  endforeach
  py.install_sources('_@0@.pyi'.format(unit), subdir: 'rootsolve/_kernels')
endforeach

py.install_sources('__init__.py', '_cpu.pyi', '_errors.py', subdir: 'rootsolve/_kernels')
