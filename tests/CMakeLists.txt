# Lets Open MPI run on loopback, as any user, with more ranks than cores.
set(TSSWEPT_TEST_ENVIRONMENT
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
    OMPI_MCA_oob_tcp_if_include=lo OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive)

# tsswept_add_mpi_test(<name> <ranks> <program> [args...])
function(tsswept_add_mpi_test name ranks)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} -n ${ranks} ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${TSSWEPT_TEST_ENVIRONMENT}" TIMEOUT 300)
endfunction()

# tsswept_skip_tests(<which and why>)
function(tsswept_skip_tests reason)
  if(TSSWEPT_ALL_TESTS)
    message(FATAL_ERROR "TSSWEPT_ALL_TESTS forbids skipping ${reason}")
  endif()
  message(STATUS "Skipping ${reason}")
endfunction()

# The python3 on PATH is often a private one that does not see the system's packages.
function(tsswept_has_test_modules found python)
  execute_process(COMMAND ${python} -c "import h5py, matplotlib" RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
  if(failed)
    set(${found} FALSE PARENT_SCOPE)
  endif()
endfunction()
find_program(TSSWEPT_PYTHON python3 HINTS /usr/bin VALIDATOR tsswept_has_test_modules)
if(NOT TSSWEPT_PYTHON)
  message(FATAL_ERROR "The tests need a python3 with h5py and matplotlib. Run scripts/setup, or set "
                      "TSSWEPT_PYTHON, or build without tests: -DBUILD_TESTING=OFF.")
endif()

# tsswept_add_python_test(<name> <script> [args...]); the script may import tests/workspace.py.
function(tsswept_add_python_test name script)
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
