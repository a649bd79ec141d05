# Enables Fortran, and sets TSSWEPT_FORTRAN_WORKS, if there is a compiler that can read PETSc's modules.
set(TSSWEPT_FORTRAN_WORKS FALSE)
if(NOT TSSWEPT_FORTRAN_MODULE)
  return()
endif()

# A module file fits only the compiler that wrote it, so PETSc's is the default.
tsswept_read_petsc_variable(FC)
set(fortran_compiler "${CMAKE_Fortran_COMPILER}")
if(NOT fortran_compiler AND FC)
  list(GET FC 0 fortran_compiler)
endif()
set(probe_failed TRUE)
if(PETSC_HAVE_FORTRAN AND fortran_compiler)
  set(probe_folder ${PROJECT_BINARY_DIR}/CMakeFiles/fortran_probe)
  file(WRITE ${probe_folder}/probe.f90 "use petscsys\nend\n")
  list(TRANSFORM petsc_include_dirs PREPEND -I OUTPUT_VARIABLE probe_flags)
  execute_process(COMMAND ${fortran_compiler} ${probe_flags} -c probe.f90 WORKING_DIRECTORY ${probe_folder}
                  RESULT_VARIABLE probe_failed OUTPUT_QUIET ERROR_QUIET)
endif()
if(probe_failed)
  message(STATUS "Leaving out the Fortran module: PETSc has no Fortran interface, or its compiler is missing")
  return()
endif()

set(CMAKE_Fortran_COMPILER ${fortran_compiler})
enable_language(Fortran)
set(TSSWEPT_FORTRAN_COMPILER ${CMAKE_Fortran_COMPILER} CACHE INTERNAL "")
set(TSSWEPT_FORTRAN_WORKS TRUE)
