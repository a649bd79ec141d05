# Defines tsswept::petsc: the PETSc of PETSC_DIR and PETSC_ARCH, or else the system's, with the MPI that it was built with.
set(tested_petsc_versions 3.18.5 3.25.4)

set(PETSC_DIR "$ENV{PETSC_DIR}" CACHE PATH "PETSc's directory")
set(PETSC_ARCH "$ENV{PETSC_ARCH}" CACHE STRING "PETSc's build within PETSC_DIR")
set(petsc_home "${PETSC_DIR}/${PETSC_ARCH}")
if(DEFINED TSSWEPT_PETSC_HOME AND NOT TSSWEPT_PETSC_HOME STREQUAL petsc_home)
  message(FATAL_ERROR "This build tree holds the paths of another PETSc. Use a new one for ${petsc_home}.")
endif()

find_package(PkgConfig REQUIRED)
set(petsc_package PETSc)
if(PETSC_DIR)
  # By its path, so that a slip in PETSC_ARCH cannot select the system's PETSc.
  set(petsc_package "${petsc_home}/lib/pkgconfig/PETSc.pc")
  if(NOT EXISTS "${petsc_package}")
    message(FATAL_ERROR "There is no PETSc at PETSC_DIR='${PETSC_DIR}', PETSC_ARCH='${PETSC_ARCH}': "
                        "${petsc_package} is missing. An installed PETSc takes an empty PETSC_ARCH.")
  endif()
endif()
pkg_check_modules(PETSC ${petsc_package})
if(NOT PETSC_FOUND)
  message(FATAL_ERROR "PETSc was not found. Set PETSC_DIR and PETSC_ARCH, or install libpetsc-real-dev.")
endif()
set(TSSWEPT_PETSC_HOME "${petsc_home}" CACHE INTERNAL "")

list(GET tested_petsc_versions -1 newest_tested)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" petsc_series "${PETSC_VERSION}")
if(PETSC_VERSION VERSION_LESS 3.18)
  message(FATAL_ERROR "tsswept needs PETSc 3.18 or newer, and found ${PETSC_VERSION}.")
elseif(petsc_series VERSION_GREATER newest_tested)
  list(JOIN tested_petsc_versions ", " tested)
  message(WARNING "PETSc ${PETSC_VERSION} is newer than the versions that tsswept was tested with (${tested}). "
                  "It uses PETSc's private structs, so run the tests before you trust it.")
endif()

# Sets <name> to the list that PETSc's makefiles know by that name. PETSc.pc leaves these out.
function(tsswept_read_petsc_variable name)
  file(STRINGS "${PETSC_PREFIX}/lib/petsc/conf/petscvariables" line REGEX "^${name} *=" LIMIT_COUNT 1)
  string(REGEX REPLACE "^${name} *=" "" value "${line}")
  separate_arguments(value UNIX_COMMAND "${value}")
  set(${name} "${value}" PARENT_SCOPE)
endfunction()
tsswept_read_petsc_variable(CC)
tsswept_read_petsc_variable(MPIEXEC)
tsswept_read_petsc_variable(PETSC_CC_INCLUDES)
tsswept_read_petsc_variable(HDF5_LIB)

foreach(feature HAVE_FORTRAN HAVE_HDF5 HAVE_MPIUNI USE_64BIT_INDICES USE_COMPLEX USE_DEBUG USE_FORTRAN_BINDINGS
                USE_SHARED_LIBRARIES)
  file(STRINGS "${PETSC_PREFIX}/include/petscconf.h" line REGEX "^#define PETSC_${feature} ")
  string(COMPARE NOTEQUAL "${line}" "" PETSC_${feature})
endforeach()
if(PETSC_USE_FORTRAN_BINDINGS) # Later versions of PETSc call it so.
  set(PETSC_HAVE_FORTRAN TRUE)
endif()
if(PETSC_HAVE_MPIUNI OR NOT PETSC_USE_SHARED_LIBRARIES)
  message(FATAL_ERROR "tsswept needs a PETSc with MPI and shared libraries, which ${PETSC_PREFIX} is not.")
endif()

# FindMPI would take the first MPI on PATH. PETSc's compiler wrapper and launcher name the one that it needs.
if(CC MATCHES "^([^;]*mpi[^/;]*)(;|$)")
  find_program(MPI_C_COMPILER "${CMAKE_MATCH_1}")
endif()
if(MPIEXEC MATCHES "^([^;]+)")
  find_program(MPIEXEC_EXECUTABLE "${CMAKE_MATCH_1}")
endif()
find_package(MPI REQUIRED COMPONENTS C)

# Plain paths and no imported targets: the library fits this PETSc alone, so the installed package names it too.
list(FILTER PETSC_CC_INCLUDES INCLUDE REGEX "^-I")
list(TRANSFORM PETSC_CC_INCLUDES REPLACE "^-I" "")
set(petsc_include_dirs ${PETSC_INCLUDE_DIRS} ${MPI_C_INCLUDE_DIRS})
foreach(folder IN LISTS PETSC_CC_INCLUDES)
  if(IS_DIRECTORY "${folder}")
    list(APPEND petsc_include_dirs "${folder}")
  endif()
endforeach()
list(REMOVE_DUPLICATES petsc_include_dirs)
set(petsc_libraries ${PETSC_LINK_LIBRARIES} ${MPI_C_LIBRARIES} -lm)

add_library(tsswept_petsc INTERFACE)
add_library(tsswept::petsc ALIAS tsswept_petsc)
set_target_properties(tsswept_petsc PROPERTIES EXPORT_NAME petsc)
target_include_directories(tsswept_petsc SYSTEM INTERFACE ${petsc_include_dirs})
target_compile_definitions(tsswept_petsc INTERFACE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX ${MPI_C_COMPILE_DEFINITIONS})
target_link_libraries(tsswept_petsc INTERFACE ${petsc_libraries})
