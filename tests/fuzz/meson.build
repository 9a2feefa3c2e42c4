# ./dev fuzz builds and runs these. Other builds only list the sources, for the linter.
foreach name : ['catalog', 'pgn', 'rewriter', 'skeleton', 'wire']
  if get_option('fuzz')
    executable(name, name + '.c', dependencies: core, link_args: '-fsanitize=fuzzer')
  else
    static_library(name, name + '.c', dependencies: core, build_by_default: false)
  endif
endforeach
