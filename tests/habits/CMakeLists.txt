add_executable(test_habits ahead.cpp coefficients.cpp context.cpp kept.cpp latches.cpp late.cpp overruns.cpp passes.cpp
                           probing.cpp program.cpp pulses.cpp reductions.cpp remedies.cpp remedies_problem.cpp
                           remedy.cpp second_dmda.cpp separate_nodes.cpp solvers.cpp sweepable.cpp traces.cpp unsound.cpp
                           ${PROJECT_SOURCE_DIR}/src/callback/reasons.cpp)
target_link_libraries(test_habits PRIVATE test_support)
tsswept_precompile(test_habits)
find_package(OpenMP COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  target_sources(test_habits PRIVATE threads.cpp)
  target_link_libraries(test_habits PRIVATE OpenMP::OpenMP_CXX)
  tsswept_add_mpi_test(habits.threads 4 $<TARGET_FILE:test_habits> -cases threads)
  tsswept_add_mpi_test(habits.stranded_roll_call 2 $<TARGET_FILE:test_habits> -cases stranded.rollCall)
  set_tests_properties(habits.stranded_roll_call PROPERTIES TIMEOUT 60 PASS_REGULAR_EXPRESSION
                       "until it gets an answer.*Use -ts_swept_schedule classic")
else()
  tsswept_skip_tests("callbacks with threads: the compiler has no OpenMP")
endif()

if(NOT CMAKE_CXX_COMPILER_ID MATCHES Clang)
  find_program(TSSWEPT_CLANG clang++)
  execute_process(COMMAND ${TSSWEPT_CLANG} -fopenmp -fsyntax-only -include omp.h -x c++ /dev/null
                  RESULT_VARIABLE no_openmp OUTPUT_QUIET ERROR_QUIET)
  if(no_openmp)
    tsswept_skip_tests("Clang's OpenMP: it is not installed")
  else()
    tsswept_add_python_test(habits.clang test_clang.py ${TSSWEPT_CLANG})
  endif()
endif()

tsswept_add_mpi_test(habits.1 1 $<TARGET_FILE:test_habits>
                     -cases passes,context,late.windows,late.inTheLast,late.values,late.sensors,coefficients.coord)
tsswept_add_mpi_test(habits.2 2 $<TARGET_FILE:test_habits> -cases passes,context,kept,late,node)
tsswept_add_mpi_test(habits.3 3 $<TARGET_FILE:test_habits> -cases check,coefficients,reasons,right,solvers.form,sweeps)
tsswept_add_mpi_test(habits.late.4 4 $<TARGET_FILE:test_habits> -cases late)
tsswept_add_mpi_test(habits.separate_nodes 4 $<TARGET_FILE:test_habits> -cases coefficients,context -separate_nodes)
tsswept_add_mpi_test(habits.9 9 $<TARGET_FILE:test_habits> -cases coefficients,node,passes,right,solvers.form,sweeps)
tsswept_add_mpi_test(habits.live_solvers 2 $<TARGET_FILE:test_habits> -cases solvers.take)

# PETSc lists what was not freed, but still exits with success.
tsswept_add_mpi_test(habits.4 4 $<TARGET_FILE:test_habits> -malloc_dump
                     -cases check,coefficients,context,kept,passes,reasons,right,sweeps,late.above,node)
set_tests_properties(habits.4 PROPERTIES FAIL_REGULAR_EXPRESSION "\\[ *[0-9]+\\] *[0-9]+ bytes")

set(heap_sources heap_map.cpp loader.cpp variable.cpp whereabouts.cpp)
list(TRANSFORM heap_sources PREPEND ${PROJECT_SOURCE_DIR}/src/system/)
add_executable(test_heap heap.cpp ${heap_sources})
target_link_libraries(test_heap PRIVATE test_support ${CMAKE_DL_LIBS})
tsswept_add_mpi_test(habits.heap 1 $<TARGET_FILE:test_heap>)

# nm lists the functions of the MPI library, independently of the library's own reading of them.
set(mpi_exports ${CMAKE_CURRENT_BINARY_DIR}/mpi_exports.txt)
set(linked_files ${petsc_libraries})
list(FILTER linked_files INCLUDE REGEX "^/.*/libmpi[^/]*$")
if(linked_files)
  execute_process(COMMAND ${CMAKE_NM} --dynamic --defined-only ${linked_files} OUTPUT_VARIABLE listing)
  string(REGEX MATCHALL "[0-9a-f]+ . P?MPIX?_[^\n@]*" listing "${listing}")
  list(JOIN listing "\n" listing)
endif()
file(WRITE ${mpi_exports} "${listing}\n")

add_library(talking_library MODULE talking_library.c)
target_link_libraries(talking_library PRIVATE tsswept::petsc)
target_compile_options(talking_library PRIVATE -fno-plt)

# In a program that is not position-independent, a function whose address is taken has a second one.
foreach(name communication communication_fixed)
  add_executable(test_${name} communication.cpp program.cpp)
  target_link_libraries(test_${name} PRIVATE test_support ${CMAKE_DL_LIBS})
  target_compile_definitions(test_${name} PRIVATE MPI_EXPORTS="${mpi_exports}"
                                                  TALKING_LIBRARY="$<TARGET_FILE:talking_library>")
  add_dependencies(test_${name} talking_library)
endforeach()
target_sources(test_communication PRIVATE exports.cpp)
target_compile_options(test_communication PRIVATE -fno-plt)
target_compile_options(test_communication_fixed PRIVATE -fno-pic)
target_link_options(test_communication_fixed PRIVATE -no-pie)
tsswept_add_mpi_test(habits.mpi 4 $<TARGET_FILE:test_communication> -cases mpi)
tsswept_add_mpi_test(habits.mpi_fixed 2 $<TARGET_FILE:test_communication_fixed> -cases mpi)
if(linked_files)
  tsswept_add_mpi_test(habits.mpi_exports 2 $<TARGET_FILE:test_communication> -cases exports)
else()
  tsswept_skip_tests("the MPI library's exports: its file is not known")
endif()

# The program takes the address of each of PETSc's functions on Vecs and DMDAs.
execute_process(COMMAND ${CMAKE_NM} --dynamic --defined-only ${PETSC_LINK_LIBRARIES} OUTPUT_VARIABLE listing ERROR_QUIET)
string(REGEX MATCHALL " T (Vec|DMDA)[A-Z][A-Za-z0-9]*\n" listing "${listing}")
list(TRANSFORM listing REPLACE " T (.*)\n" "FUNCTION(\\1)\n")
list(JOIN listing "" listing)
file(CONFIGURE OUTPUT petsc_exports.inc CONTENT "${listing}")
add_executable(test_interfaces interfaces.cpp program.cpp)
target_link_libraries(test_interfaces PRIVATE test_support ${CMAKE_DL_LIBS})
target_include_directories(test_interfaces PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
tsswept_add_mpi_test(habits.petsc_exports 2 $<TARGET_FILE:test_interfaces> -cases exports)
foreach(ranks 1 2 4)
  tsswept_add_mpi_test(habits.interfaces.${ranks} ${ranks} $<TARGET_FILE:test_interfaces> -cases interfaces)
  tsswept_add_mpi_test(habits.latches.${ranks} ${ranks} $<TARGET_FILE:test_habits>
                       -cases flags,histories,latches,overruns,pulses,records,second)
  tsswept_add_mpi_test(habits.rounding.${ranks} ${ranks} $<TARGET_FILE:test_rounding>)
endforeach()

foreach(ranks 1 2)
  tsswept_add_mpi_test(habits.reductions.${ranks} ${ranks} $<TARGET_FILE:test_habits> -cases ahead,reductions)
endforeach()
tsswept_add_mpi_test(habits.reductions.4 4 $<TARGET_FILE:test_habits>
                     -cases ahead,reductions.from,reductions.thatFDoes,reductions.under)

tsswept_add_mpi_test(habits.remedies.1 1 $<TARGET_FILE:test_habits> -cases remedies)
foreach(ranks 2 4)
  tsswept_add_mpi_test(habits.remedies.${ranks} ${ranks} $<TARGET_FILE:test_habits> -cases remedies,tried)
endforeach()
tsswept_add_mpi_test(habits.unwatchable 2 env SEALED_IMPORTS=1 $<TARGET_FILE:test_habits> -cases unwatchable)

add_executable(test_rounding rounding.cpp rounding_kernels.cpp)
target_link_libraries(test_rounding PRIVATE test_support)
set_source_files_properties(rounding_kernels.cpp PROPERTIES COMPILE_OPTIONS
                            "-O3;-ffast-math;-ffp-contract=fast;$<$<BOOL:${has_native}>:-march=native>")

# Only some ranks find that they cannot go on, so the job must end, with an error that says why.
add_executable(test_stranded program.cpp separate_nodes.cpp stranded.cpp)
target_link_libraries(test_stranded PRIVATE test_support -pthread)
foreach(pair "collective;MPI_Barrier.*TSSetPreStep" "monitor;-ts_swept_lookahead 1"
             "counter;count of its calls.*-ts_swept_schedule classic"
             "slowOnBoxes;have gone on.*raise -ts_swept_timeout" "slowAfterFallback;only slow, raise -ts_swept_timeout")
  list(GET pair 0 name)
  list(GET pair 1 words)
  tsswept_add_mpi_test(habits.stranded_${name} 6 $<TARGET_FILE:test_stranded> -cases stranded.${name}
                       -separate_nodes)
  set_tests_properties(habits.stranded_${name} PROPERTIES TIMEOUT 60 PASS_REGULAR_EXPRESSION "${words}")
endforeach()
tsswept_add_mpi_test(habits.stranded_mended 6 $<TARGET_FILE:test_stranded> -cases mended -separate_nodes)
tsswept_add_mpi_test(habits.stranded_thread 2 $<TARGET_FILE:test_stranded> -cases stranded.thread)
set_tests_properties(habits.stranded_thread PROPERTIES TIMEOUT 60 PASS_REGULAR_EXPRESSION "MPI_Barrier.* in a thread")

# Uninitialised values are left out: MPI's own start-up reports them, and a star stencil's corners are copied unset.
find_program(TSSWEPT_VALGRIND valgrind)
if(TSSWEPT_VALGRIND)
  tsswept_add_mpi_test(habits.valgrind 2 ${TSSWEPT_VALGRIND} --quiet --error-exitcode=1 --undef-value-errors=no
                       --redzone-size=256 --num-callers=30 --suppressions=${CMAKE_CURRENT_SOURCE_DIR}/valgrind.supp
                       $<TARGET_FILE:test_habits> -malloc_debug 0 -cases sweeps,right,coefficients,passes.work,passes.flux,check.leaves)
else()
  tsswept_skip_tests("the search for invalid accesses: valgrind is not installed")
endif()

tsswept_label_long(habits.4 habits.9 habits.latches.4 habits.late.4 habits.reductions.4 habits.remedies.4
                   habits.stranded_thread habits.valgrind)
