add_executable(test_habits coefficients.cpp context.cpp kept.cpp late.cpp passes.cpp probing.cpp program.cpp
                           separate_nodes.cpp sweepable.cpp unsound.cpp)
target_link_libraries(test_habits PRIVATE test_support)
find_package(OpenMP COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  target_sources(test_habits PRIVATE threads.cpp)
  target_link_libraries(test_habits PRIVATE OpenMP::OpenMP_CXX)
else()
  tsswept_skip_tests("callbacks with threads: the compiler has no OpenMP")
endif()

tsswept_add_mpi_test(habits.1 1 $<TARGET_FILE:test_habits> -cases passes,context,late.windows,late.inTheLast)
tsswept_add_mpi_test(habits.2 2 $<TARGET_FILE:test_habits> -cases passes,context,kept,late,node)
tsswept_add_mpi_test(habits.late.4 4 $<TARGET_FILE:test_habits> -cases late)
tsswept_add_mpi_test(habits.separate_nodes 4 $<TARGET_FILE:test_habits> -cases coefficients,context -separate_nodes)
tsswept_add_mpi_test(habits.9 9 $<TARGET_FILE:test_habits>)

# PETSc lists what was not freed, but still exits with success.
tsswept_add_mpi_test(habits.4 4 $<TARGET_FILE:test_habits> -malloc_debug -malloc_dump
                     -cases check,coefficients,context,kept,passes,reasons,right,sweeps,late.above,node)
set_tests_properties(habits.4 PROPERTIES FAIL_REGULAR_EXPRESSION "\\[ *[0-9]+\\] *[0-9]+ bytes")

# Only some ranks find that they cannot go on, so the job must end, with an error that says why.
add_executable(test_stranded program.cpp separate_nodes.cpp stranded.cpp)
target_link_libraries(test_stranded PRIVATE test_support)
foreach(pair "collective;MPI_Barrier.*TSSetPreStep" "monitor;-ts_swept_lookahead 1")
  list(GET pair 0 name)
  list(GET pair 1 words)
  tsswept_add_mpi_test(habits.stranded_${name} 6 $<TARGET_FILE:test_stranded> -cases stranded.${name}
                       -separate_nodes)
  set_tests_properties(habits.stranded_${name} PROPERTIES TIMEOUT 60 PASS_REGULAR_EXPRESSION "${words}")
endforeach()

# Uninitialised values are left out: MPI's own start-up reports them, and a star stencil's corners are copied unset.
find_program(TSSWEPT_VALGRIND valgrind)
if(TSSWEPT_VALGRIND)
  tsswept_add_mpi_test(habits.valgrind 2 ${TSSWEPT_VALGRIND} --quiet --error-exitcode=1 --undef-value-errors=no
                       --redzone-size=256 --num-callers=30 --suppressions=${CMAKE_CURRENT_SOURCE_DIR}/valgrind.supp
                       $<TARGET_FILE:test_habits> -malloc_debug 0 -cases sweeps,right,coefficients,passes.work,passes.flux,check.leaves)
else()
  tsswept_skip_tests("the search for invalid accesses: valgrind is not installed")
endif()
