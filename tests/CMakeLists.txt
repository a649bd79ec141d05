# The tests start more ranks than there are cores, so a rank that waits must give way.
file(STRINGS ${PROJECT_SOURCE_DIR}/scripts/one_machine.env TSSWEPT_TEST_ENVIRONMENT REGEX "^[A-Z]")
list(APPEND TSSWEPT_TEST_ENVIRONMENT OMP_WAIT_POLICY=passive OMPI_MCA_mpi_yield_when_idle=1
     OMPI_MCA_hwloc_base_binding_policy=none PRTE_MCA_hwloc_default_binding_policy=none
     MPIR_CVAR_CH4_PROGRESS_THROTTLE=1 MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT=64)

# tsswept_add_mpi_test(<name> <ranks> <program> [args...])
# Beside another test, ranks that wait for each other take several times as long. So a test claims a core for each.
function(tsswept_add_mpi_test name ranks)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} -n ${ranks} ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${TSSWEPT_TEST_ENVIRONMENT}" TIMEOUT 300 PROCESSORS ${ranks})
endfunction()

# tsswept_label_long(<tests>...): CI runs these on one system only. They start first, so that the others fill the gaps.
function(tsswept_label_long)
  foreach(name IN LISTS ARGN)
    if(TEST ${name})
      set_tests_properties(${name} PROPERTIES LABELS long COST 100 TIMEOUT 900)
    endif()
  endforeach()
endfunction()

# tsswept_skip_tests(<which and why>)
function(tsswept_skip_tests reason)
  if(TSSWEPT_ALL_TESTS)
    message(FATAL_ERROR "TSSWEPT_ALL_TESTS forbids leaving out the tests of ${reason}")
  endif()
  message(STATUS "Leaving out the tests of ${reason}")
endfunction()

include(python.cmake)

# tsswept_add_python_test(<name> <script> [args...]); the script may import tests/workspace.py.
function(tsswept_add_python_test name script)
  if(NOT TSSWEPT_PYTHON)
    return()
  endif()
  cmake_path(ABSOLUTE_PATH script)
  add_test(NAME ${name} COMMAND ${TSSWEPT_PYTHON} -B ${script} ${ARGN})
  set(environment ${TSSWEPT_TEST_ENVIRONMENT} TSSWEPT_BUILD=${PROJECT_BINARY_DIR}
                  PYTHONPATH=${PROJECT_SOURCE_DIR}/tests)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
